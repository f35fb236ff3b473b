"""Why a result is what it is. Traced code cannot raise, so every result carries one of these."""

from enum import IntEnum


class Status(IntEnum):
    """The state of one estimate or interval; arrays of results hold the integer codes.

    Codes from ``NOT_CONVERGED`` upwards are failures: the numbers concerned are NaN.

    Examples
    --------
    >>> print(Status.INFINITE_UPPER)
    infinite-upper
    >>> Status.INFINITE_UPPER.failed
    False
    """

    OK = 0
    INFINITE_UPPER = 1
    INFINITE_ESTIMATE = 2
    OUT_OF_RANGE = 3
    DEGENERATE = 4
    COLLAPSED_BODY = 5
    NOT_CONVERGED = 10
    UNDEFINED = 11
    INVALID_DATA = 12
    INVALID_ARGUMENT = 13
    ZERO_THRESHOLD = 14
    CONSTANT_TAIL = 15
    NO_CLOSED_CLAIM = 16
    EMPTY_RISK_SET = 17
    NO_MAXIMUM = 18
    NO_VARIANCE = 19
    INCONSISTENT_MODEL = 20
    NOT_TRACEABLE = 21
    NO_ROOT = 22
    SINGULAR_JACOBIAN = 23
    TOO_FEW_RESAMPLES = 24

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def failed(self) -> bool:
        """Whether a number is missing."""
        return self >= Status.NOT_CONVERGED

    @property
    def explanation(self) -> str:
        """The cause and the remedy, in one sentence."""
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Status.OK: "the result is finite and the solver converged",
    Status.INFINITE_UPPER: (
        "the upper end is infinite, because the data allow a tail so heavy that the target has "
        "no finite value; quantiles, and layers with a limit, stay finite"
    ),
    Status.INFINITE_ESTIMATE: (
        "the estimate is infinite, because the fitted tail is so heavy that the target has no "
        "finite value; quantiles, and layers with a limit, stay finite"
    ),
    Status.OUT_OF_RANGE: (
        "the interval reaches values that the target cannot take, so the normal approximation is "
        "poor here; use the default method"
    ),
    Status.DEGENERATE: (
        "the interval has no width, because no variation in the sample moves the target; it "
        "understates the uncertainty, so choose a target within the range of the claims"
    ),
    Status.COLLAPSED_BODY: (
        "the target reaches below a risk set that collapses, where the product-limit estimate "
        "gives the claims no probability; choose a target above that amount"
    ),
    Status.NOT_CONVERGED: (
        "the solver found no end for the interval; try a larger k, a lower level or another method"
    ),
    Status.UNDEFINED: (
        "the estimate, or the logarithm that the method needs, is undefined on these claims; try "
        "another k, estimator or method"
    ),
    Status.INVALID_DATA: "the claims hold an impossible value; fit them outside jit to see which",
    Status.INVALID_ARGUMENT: (
        "k, the level or an argument of the target is out of range; call outside jit to see which"
    ),
    Status.ZERO_THRESHOLD: "the threshold is zero; choose k below the number of positive claims",
    Status.CONSTANT_TAIL: "the k largest claims all equal the threshold; choose a larger k",
    Status.NO_CLOSED_CLAIM: "none of the k largest claims is closed; choose a larger k",
    Status.EMPTY_RISK_SET: (
        "a risk set is empty or collapses, so the product-limit estimate breaks down; drop the "
        "isolated claims, or choose another k"
    ),
    Status.NO_MAXIMUM: (
        "the likelihood has no interior maximum; choose a larger k or another estimator"
    ),
    Status.NO_VARIANCE: (
        "the estimator has no finite variance on these claims, so there is no interval; choose "
        "another estimator or k"
    ),
    Status.INCONSISTENT_MODEL: (
        "at the estimate, the model's quantile is not the inverse of its log_survival; correct "
        "one of them, or leave quantile out"
    ),
    Status.NOT_TRACEABLE: (
        "these claims call for a model or a k that traced code cannot switch to; fit them outside "
        "jit, vmap and grad"
    ),
    Status.NO_ROOT: (
        "the equations have no root near the model's maximum likelihood; check that they are zero "
        "on average under the model and finite for every ratio, or choose a larger k"
    ),
    Status.SINGULAR_JACOBIAN: (
        "the equations do not determine the parameters, as their Jacobian is singular; each must "
        "change with the parameters, and none may follow from the others"
    ),
    Status.TOO_FEW_RESAMPLES: (
        "too few resamples could be fitted for this level; raise resamples, choose a larger k or "
        "lower the level"
    ),
}
