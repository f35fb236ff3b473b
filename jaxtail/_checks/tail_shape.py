"""Warnings that the largest claims contradict a power tail. NumPy only, and independent of k.

The checks compare generalised Pareto fits to the excesses of the largest claims, by the
likelihood of the observation scheme, so censoring or truncation is not mistaken for a light tail.
"""

from dataclasses import dataclass, replace

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.text import number

_FEWEST_CLOSED = 15
_MOST_CLAIMS = 500
_SHAPES = np.array([1e-6, 0.05, 0.1, 0.15, 0.2, 0.28, 0.38, 0.5, 0.65, 0.85, 1.1, 1.5, 2, 3, 5])
_HEAVY = 0.2
# Below this index a power tail is an exponential one far from zero, such as a normal law has.
_LIGHTEST_POWER = 0.08
# Log-likelihood margins. The scorecard shows how often each is passed, rightly and wrongly.
_LIGHT_MARGIN = 2.5
_CUT_MARGIN = 6.0
_SHIFT_MARGIN = 4.0
# Hill's estimate below which the largest claims hardly differ, and up to which a shift is sought.
_FLAT, _SHIFTED = 0.05, 0.25


@dataclass(frozen=True)
class _Excesses:
    """Each claim's excess over the threshold, known to lie between ``entry`` and ``bound``."""

    excess: np.ndarray
    closed: np.ndarray
    entry: np.ndarray
    bound: np.ndarray
    threshold: float
    cut: float = np.inf

    def log_likelihood(self, shape: np.ndarray, scale: np.ndarray) -> np.ndarray:
        shape, scale = shape[..., None], scale[..., None]

        def cum_hazard(excess: np.ndarray) -> np.ndarray:
            same = np.all(excess == excess[0])
            return np.log1p(shape / scale * (excess[:1] if same else excess)) / shape

        reached, entered = np.log1p(shape / scale * self.excess) / shape, cum_hazard(self.entry)
        end = cum_hazard(np.minimum(self.bound, self.cut))
        rows = entered - reached - self.closed * (shape * reached + np.log(scale))
        rows -= np.log(np.maximum(-np.expm1(entered - end), 1e-300))
        # Censored claims have no bounds of their own, so the first row's end serves for all.
        room = np.maximum(-np.expm1(reached[..., ~self.closed] - end[..., :1]), 1e-300)
        return rows.sum(axis=-1) + np.log(room).sum(axis=-1)

    def profile(self) -> np.ndarray:
        """The greatest log-likelihood at each of the shapes."""
        steps = np.linspace(-1, 1, 5)
        centre = np.zeros(_SHAPES.size)
        for reach in 8.0 / 2.5 ** np.arange(6):
            trials = centre[:, None] + reach * steps
            profile = self.log_likelihood(_SHAPES[:, None], np.exp(trials))
            centre = trials[np.arange(_SHAPES.size), profile.argmax(axis=1)]
        return profile.max(axis=1)

    def hill(self) -> float:
        exposure = np.log((self.threshold + self.excess) / (self.threshold + self.entry))
        return float(exposure.sum() / self.closed.sum())

    def overdue(self) -> float:
        """How many claims Hill's tail expects above the largest: about one, if it is right."""
        return self.excess.size * (1 + self.excess.max() / self.threshold) ** (-1 / self.hill())

    def pareto(self) -> float:
        """The greatest log-likelihood of an exact power tail, which may have a small index."""
        gammas = max(self.hill(), _LIGHTEST_POWER) * np.geomspace(1, 3, 20)
        return float(self.log_likelihood(gammas, gammas * self.threshold).max())


def _largest(
    amounts: np.ndarray,
    censored: np.ndarray | None,
    deductible: np.ndarray | None,
    truncated_at: np.ndarray | None,
    ordered: np.ndarray | None = None,
) -> _Excesses | None:
    """The top claims in units of their median excess; None if they are too few to judge."""
    positive = np.count_nonzero(amounts)
    count = min(max(int(positive**0.75), _FEWEST_CLOSED), _MOST_CLAIMS)
    if positive <= count:
        return None
    if ordered is not None:
        amounts = ordered[: count + 1]
    below = np.partition(amounts, -count - 1)[-count - 1]
    rows = np.flatnonzero(amounts > below)
    closed = np.ones(rows.size, bool) if censored is None else ~censored[rows].astype(bool)
    if closed.sum() < _FEWEST_CLOSED:
        return None
    # Halfway to the next amount, or rounding would make the excesses look bunched.
    threshold = below + (amounts[rows].min() - below) / 2
    # The median; np.median would take a tenth of a small fit's time.
    unit = np.sort(amounts[rows] - threshold)[[(rows.size - 1) // 2, rows.size // 2]].sum() / 2

    def excess(column: np.ndarray | None, absent: float) -> np.ndarray:
        if column is None:
            return np.full(rows.size, absent)
        return np.maximum(column[rows] - threshold, 0) / unit

    return _Excesses(
        excess(amounts, 0),
        closed,
        excess(deductible, 0.0),
        excess(truncated_at, np.inf),
        threshold / unit,
    )


def check_tail(
    amounts: np.ndarray,
    censored: np.ndarray | None = None,
    deductible: np.ndarray | None = None,
    truncated_at: np.ndarray | None = None,
    any_shape: bool = False,
    ordered: np.ndarray | None = None,
    may_fade: bool = False,
) -> None:
    """Warn if the tail looks light, cut off or shifted. The columns are valid, in any row order.

    ``any_shape`` says that the estimator allows for a light or shifted tail itself, and
    ``may_fade`` that it allows for a light or cut one. For complete data, ``ordered`` may hold the
    largest amounts, sorted, which spares a search of them all.
    """
    # Claims hundreds of decades apart overflow; the comparisons below are then false.
    with np.errstate(all="ignore"):
        top = _largest(amounts, censored, deductible, truncated_at, ordered)
        if top is None:
            return
        hill, overdue = top.hill(), top.overdue()
        # Most heavy tails stop here, which spares their fits the search.
        if overdue < _LIGHT_MARGIN and hill > _SHIFTED:
            return
        profile = top.profile()
        lighter = profile[0] - max(profile[_SHAPES >= _HEAVY].max(), top.pareto())
        shorter = replace(top, cut=top.excess.max()).profile().max() - profile.max()
        heavier = profile.max() - profile[2 * hill >= _SHAPES].max(initial=profile[0])
    count = top.excess.size
    if shorter > _CUT_MARGIN and not may_fade:
        warn(
            f"the tail looks cut off near {number(amounts.max())}: the {count} largest claims stop "
            "well before a heavy tail would, so results near or beyond that amount are unreliable; "
            "if a limit caps the claims mark them as censored, and if larger ones went unrecorded "
            "give the bound as truncated_at; if neither, choose the estimator truncated-pareto "
            "for a tail that ends, or tempered-pareto for one that fades",
            DataWarning,
        )
    if any_shape:
        return
    remedy = "use the gpd estimator, which ignores a shift and allows a light tail"
    if hill <= _SHIFTED and heavier > _SHIFT_MARGIN:
        warn(
            f"the claims look shifted, as by a fixed amount in each: the {count} largest spread "
            "far more than their ratios suggest, so gamma and extrapolated results are too low; "
            f"take that amount off, or {remedy}",
            DataWarning,
        )
    elif lighter > _LIGHT_MARGIN and not may_fade:
        warn(
            f"the claims do not look heavy-tailed: an exponential tail fits the {count} largest "
            f"better than a heavy one, so extrapolated results are probably too high; {remedy}",
            DataWarning,
        )
    elif hill < _FLAT:
        warn(
            f"the claims do not look heavy-tailed, or are shifted by a fixed amount: the {count} "
            f"largest differ by about {100 * hill:.2g}%, so gamma means little; {remedy}",
            DataWarning,
        )
