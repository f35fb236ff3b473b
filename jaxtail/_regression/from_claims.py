"""``jaxtail.regress``: from claims and covariates to a fitted model."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, cast

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_counts, check_same_order
from jaxtail._estimators import build_estimator
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._fit.from_claims import fit
from jaxtail._fit.result import Fit
from jaxtail._numerics.order import namespace
from jaxtail._regression import checks
from jaxtail._regression.choice import cut
from jaxtail._regression.design import (
    Categories,
    Coding,
    Covariates,
    named_columns,
    read_covariates,
)
from jaxtail._regression.excesses import ESTIMATORS
from jaxtail._regression.model import Model
from jaxtail._regression.result import Regression
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import Tails
from jaxtail._schemes.claims import ClaimColumns, DescribedClaims, described_claims

# The keywords of ``fit`` that describe claims in a way which the likelihoods here allow for.
HONOURED = ("censored", "deductible", "weights")


def regress(
    amounts: Numbers | DescribedClaims,
    covariates: Covariates | None = None,
    *,
    index: str | Sequence[str] = (),
    categories: Categories = (),
    k: int | None = None,
    censored: Numbers | None = None,
    deductible: Numbers | None = None,
    weights: Numbers | None = None,
    estimator: Literal["likelihood", "penalised-gpd", "penalised-burr"] | None = None,
    mask: Numbers | None = None,
) -> Regression:
    """Fit a heavy tail that depends on covariates.

    Each risk has its own threshold, from a quantile regression of the log amounts. The logit of
    exceeding it is linear in the covariates, and log(gamma) is linear in those named in ``index``.

    Parameters
    ----------
    amounts : array-like
        One amount a claim. The result of `read_claims` brings its own columns and covariates.
    covariates : dict of columns, or a pandas or polars frame
        Text, flags and categorical columns are categories. Claims grow exponentially with a
        number, so give a sum insured as its logarithm.
    index : list of str, optional
        The covariates that move gamma. All of them move the size of large claims.
    categories : list of str, or dict, optional
        Columns of numbers that are codes. A dict lists each one's categories, the reference first;
        traced codes need that. Otherwise the commonest category is the reference.
    k : int, optional
        How many claims form the tail, over all risks. Left out, it grows with the claims and the
        coefficients, and the estimator allows for a tail that bends.
    censored, deductible, weights, mask : array-like, optional
        As in `fit`.
    estimator : {"likelihood", "penalised-gpd", "penalised-burr"}, optional
        The default is the first with k given, and the second without.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> line = np.tile(["fire", "motor"], 1000)
    >>> claims = (np.arange(1, 2001) / 2001) ** -0.5 * np.where(line == "fire", 3, 1)
    >>> model = jt.regress(claims, {"line": line}, k=200)
    >>> print(model.at(line=["fire", "motor"]).threshold.round())
    [9. 3.]
    """
    _refuse_unhonoured(amounts)
    if covariates is None:
        covariates = getattr(amounts, "covariates", {})
    given = named_columns(covariates)
    columns: dict[str, Any] = {"censored": censored, "deductible": deductible, "weights": weights}
    named = {f"covariate {name!r}": values for name, values in given.items()}
    check_same_order({"the sample": amounts, **columns, **named})
    claims = described_claims(amounts, **columns, mask=mask)
    if weights is not None and is_traced(claims):
        raise ArgumentError("a traced regression takes no weights; repeat the rows beforehand")
    chosen, reason, plain = _estimator(estimator, k), "as given", None
    counts = None if k is None else _one_count(k, claims.amounts.size - 1)
    if not given:
        plain = fit(amounts, k=k, estimator=estimator, **columns, mask=mask)
        counts, reason = plain.k, plain.reason
    elif k is None:
        bends = "; the estimator allows for a tail that bends" * (chosen.dimension > 2)
        reason = f"chosen for coverage{bends}"
    length = claims.amounts.size
    if claims.positions is not None:
        length = np.size(cast(Any, getattr(amounts, "amounts", amounts)))
    used = np.ones(claims.amounts.size, bool) if claims.mask is None else claims.mask != 0
    coded = read_covariates(given, categories, length, claims.positions)
    coding, design = Coding.of(*coded, namespace(*claims, counts).asarray(used))
    names = (index,) if isinstance(index, str) else tuple(dict.fromkeys(index))
    return Regression(_fit(claims, coding, design, names, counts, chosen, plain), reason)


def _fit(
    claims: ClaimColumns,
    coding: Coding,
    design: Any,
    index: tuple[str, ...],
    k: Any,
    estimator: MaximumLikelihood,
    plain: Fit | None,
) -> Model:
    """A plain fit has made its own checks."""
    (rows, least), indexing = DesignRows.of(claims, design), coding.marks(index)
    if plain is None and not is_traced(rows, k):
        checks.review_design(coding, design)
        checks.require_room(rows, k)
    threshold_fit, sound = cut(rows, coding, index, k)
    checked = plain is None and not is_traced(threshold_fit)
    if checked:
        checks.review_threshold(coding, threshold_fit, sound)
    tails = Tails.fit(threshold_fit, estimator, coding.marks(coding.names), indexing, sound)
    sample = claims.sample(int(threshold_fit.split.k) + 1 if checked else 1)
    positions = np.arange(claims.amounts.size) if claims.positions is None else claims.positions
    words = (index, sample.scheme, sample.population)
    kept = sample if checked else None
    model = Model(coding, rows, threshold_fit, tails, kept, positions, least, plain, *words)
    if checked:
        checks.review_model(model)
    return model


def _refuse_unhonoured(amounts: object) -> None:
    scheme = getattr(amounts, "scheme", None)
    for name in scheme if isinstance(scheme, Mapping) else ():
        if name not in HONOURED:
            raise ArgumentError(
                f"the claims were read with {name}, which a regression cannot allow for; it takes "
                f"{', '.join(HONOURED)}"
            )


def _estimator(name: str | None, k: object) -> MaximumLikelihood:
    if name is not None and (not isinstance(name, str) or name not in ESTIMATORS):
        raise ArgumentError(
            f"estimator {name!r} does not apply to a regression; choose from "
            f"{', '.join(ESTIMATORS)}"
        )
    built = build_estimator(name or ("penalised-gpd" if k is None else "likelihood"), "censored")
    assert isinstance(built, MaximumLikelihood)
    return built


def _one_count(k: Any, most: int) -> Any:
    if isinstance(k, str) or np.ndim(k):
        raise ArgumentError(
            f"a regression takes one whole number as k, but it is {k!r}; leave it out to have it "
            "chosen"
        )
    return as_counts(k, most)
