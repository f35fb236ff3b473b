"""What a plot is of: claims, or a fit, which remembers its claims."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError, TailWarning
from jaxtail._base.strategy import asked_once
from jaxtail._base.types import Numbers
from jaxtail._checks.settings import require_whole_weights
from jaxtail._estimators import build_estimator
from jaxtail._fit.from_claims import fit_sample
from jaxtail._fit.result import Fit
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.claims import DescribedClaims, described_claims, with_every_row

Plottable: TypeAlias = Numbers | DescribedClaims | Fit
# How many k a path has; fewer where each interval takes a search of the likelihood.
_POINTS, _FEWER_POINTS = 128, 32
_SCHEME = ("censored", "deductible", "truncated_at", "at_most", "weights", "cluster")


class Subject(NamedTuple):
    """``sample`` has every row in order."""

    sample: SortedSample
    fit: Fit | None

    @property
    def single(self) -> Fit | None:
        """The fit, if it is at one k."""
        return self.fit if self.fit is not None and not np.ndim(self.fit.k) else None

    def columns(self) -> dict[str, np.ndarray]:
        require_whole_weights(self.sample, "a plot of the claims themselves")
        return self.sample.columns()

    def k_grid(self, points: int = _POINTS) -> np.ndarray:
        """The fit's own path, or one that covers the usual range and goes well past the fit's k."""
        if self.fit is not None and np.ndim(self.fit.k):
            return np.ravel(self.fit.k)
        last = np.count_nonzero(self.sample.amounts) - 1
        if last < 2:
            raise DataError("a path over k takes at least three claims above zero")
        usual = min(0.5 * last, 2 * last**0.75) if last > 40 else last
        own = usual if self.fit is None else int(self.fit.k)
        most = min(last, max(3 * own if self.fit is not None else usual, min(usual, 200)))
        least = min(10, max(own // 2, 1), most // 4 + 1)
        return np.linspace(least, most, points).round().astype(int)

    def path(self, k: np.ndarray | None = None, estimator: str | None = None) -> Fit:
        """The fit's estimator, or the one named, at many k."""
        fit = self.fit
        if fit is not None and k is None and np.ndim(fit.k):
            return fit
        if fit is None or estimator is not None:
            chosen = build_estimator(estimator or "likelihood", self.sample.scheme)
        else:
            chosen = fit._path.estimator
        years = None if fit is None else fit._path.years
        if k is None:
            k = self.k_grid(_POINTS if chosen.closed_form(self.sample) else _FEWER_POINTS)
        with asked_once():
            return fit_sample(self.sample, k, chosen, years=years)


def subject(data: Any, scheme: Mapping[str, Any] | None = None) -> Subject:
    scheme = scheme or {}
    if not isinstance(data, list | tuple) and is_traced(data):
        raise ArgumentError("a plot needs concrete values; call it outside jit, vmap and grad")
    for name in scheme:
        if name not in _SCHEME:
            raise ArgumentError(f"a plot takes no {name}; the claims take {', '.join(_SCHEME)}")
        if isinstance(data, Fit):
            raise ArgumentError(f"the fit already knows its claims; leave {name} out")
    if not isinstance(data, Fit):
        return Subject(described_claims(data, **scheme).sample(), None)
    sample = data._path.sample
    if np.ndim(sample.n) or np.ndim(data.k) > 1:
        raise ArgumentError("a plot takes one fit, at one k or along one path of k")
    return Subject(with_every_row(sample), data)


def one_fit(fit: Any, plot: str) -> Fit:
    if not isinstance(fit, Fit) or np.ndim(fit.k):
        raise ArgumentError(f"plot.{plot} takes a fit at one k, such as jaxtail.fit(losses, k=100)")
    return fit


@contextmanager
def quietly() -> Iterator[None]:
    """Gaps and open bands show what the warnings would say. A plot's questions come once."""
    with warnings.catch_warnings(), asked_once():
        warnings.simplefilter("ignore", TailWarning)
        yield
