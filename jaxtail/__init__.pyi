from . import datasets as datasets, laws as laws, plot as plot
from ._base.errors import (
    ArgumentError as ArgumentError,
    DataError as DataError,
    DataWarning as DataWarning,
    InputError as InputError,
    PrecisionError as PrecisionError,
    ResultWarning as ResultWarning,
    TailWarning as TailWarning,
    TheoryWarning as TheoryWarning,
)
from ._base.results import Interval as Interval, Table as Table
from ._base.status import Status as Status
from ._compare import (
    Comparison as Comparison,
    average_excess as average_excess,
    average_shortfall as average_shortfall,
    compare as compare,
    tail_copula as tail_copula,
)
from ._diagnostics import (
    closed_share as closed_share,
    extremal_index as extremal_index,
    kaplan_meier as kaplan_meier,
    lynden_bell as lynden_bell,
    pareto_quantiles as pareto_quantiles,
    turnbull as turnbull,
)
from ._estimators.equations import EstimatingEquations as EstimatingEquations
from ._estimators.tail_model import TailModel as TailModel
from ._estimators.weighted import WeightedEstimator as WeightedEstimator
from ._fit.from_claims import fit as fit
from ._fit.own_likelihood import ModelFit as ModelFit, fit_model as fit_model
from ._fit.result import Fit as Fit
from ._goodness import EndpointTest as EndpointTest, GoodnessOfFit as GoodnessOfFit
from ._pricing.burning import BurningCost as BurningCost
from ._pricing.forecast import Forecast as Forecast
from ._pricing.peaks import Peaks as Peaks, peaks as peaks
from ._pricing.treaty import Treaty as Treaty
from ._pricing.years import Years as Years
from ._reading import Claims as Claims, read_claims as read_claims
from ._regression import Regression as Regression, regress as regress
from ._simulation import (
    Coverage as Coverage,
    Simulation as Simulation,
    StoredStudy as StoredStudy,
    coverage as coverage,
    read_checkpoint as read_checkpoint,
    simulate as simulate,
)
from ._tails.tail import Tail as Tail
from ._targets import (
    Endpoint as Endpoint,
    ExpectedShortfall as ExpectedShortfall,
    Expectile as Expectile,
    Frequency as Frequency,
    Parameter as Parameter,
    Premium as Premium,
    Probability as Probability,
    Quantile as Quantile,
    ReturnLevel as ReturnLevel,
    TailIndex as TailIndex,
    TailIntegral as TailIntegral,
    TailMoment as TailMoment,
)

__version__: str
