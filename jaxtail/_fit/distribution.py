"""``Fit.distribution``: from a fit at one k to a law of ``jaxtail.laws``."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError, DataError, ResultWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._estimators.base import Estimate
from jaxtail._questions.kernels import Shared, split_at
from jaxtail._questions.path import FittedPath
from jaxtail._questions.regions import FitAtK
from jaxtail._schemes.base import Cut
from jaxtail.laws import Fitted


def fitted_law(path: FittedPath) -> Fitted:
    """A traced fit that failed gives a law whose every amount is NaN."""
    if np.ndim(path.k):
        raise ArgumentError(
            f"a distribution needs one k or threshold, but this fit has {np.size(path.k):,}; "
            "choose one and fit again, or ask inside the vmap that made the fits"
        )
    if path.sample.signed is not None:
        raise ArgumentError(
            "a law of jaxtail.laws is never negative; for the law of the losses, set the negative "
            "values to zero and fit again"
        )
    if not is_traced(path.status) and (status := Status(int(path.status))) != Status.OK:
        raise DataError(f"this fit has no distribution, because {status.explanation}")
    shared, per = (path.sample.whole(), path.estimator), path.sample.population
    law, floor = run(_assemble, shared, path.cut, path.estimate, per=per)
    if not is_traced(floor) and floor > 0:
        warn(
            f"the risk set collapses at {number(floor)}, so the distribution gives the claims "
            "below that no probability; trust it only above that amount, or drop the isolated "
            "claims",
            ResultWarning,
        )
    return law


@compiled
def _assemble(shared: Shared, cut: Cut, estimate: Estimate, *, per: str) -> tuple[Fitted, Array]:
    """The law, and the amount at which its body collapses, or zero."""
    split = split_at(shared, cut)
    law = Fitted._of(FitAtK(shared[1], split, estimate, True, False).centre, per)
    spoilt = jnp.where(estimate.status == Status.OK, 0.0, jnp.nan)
    names = ("threshold", "tail_probability", "_amounts", "_beyond")
    law = replace(law, **{name: getattr(law, name) + spoilt for name in names})
    return law, split.floor_of_body()
