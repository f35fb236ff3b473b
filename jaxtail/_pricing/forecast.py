"""``jaxtail.Forecast``: the law of next year's recovery."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact, number
from jaxtail._base.types import Floats, Numbers
from jaxtail._base.validation import as_argument
from jaxtail._numerics.order import sums_from
from jaxtail._targets.base import AMOUNT, EXCEEDANCE


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The recovery in the year priced, mixed over the errors of the rate, contagion and tail.

    One treaty's law is computed on a lattice. A programme's is simulated, but for its mean.

    Attributes
    ----------
    mean, std
        ``inf`` if some of the tails that the claims allow make them so. The mean is usually a
        little above the estimate of the expected recovery, which takes one tail as right.
    layers
        For a programme, each treaty's own forecast.
    """

    mean: float
    std: float
    _amounts: Floats  # rising, from zero
    _survival: Floats  # the probability of exceeding each
    _remote: float  # the part of the mean that lies beyond them
    _rarest: float
    layers: tuple["Forecast", ...] = ()

    @classmethod
    def _of(
        cls,
        amounts: Floats,
        masses: Floats,
        moments: tuple[float, float],
        remote: float,
        rarest: float,
        layers: tuple["Forecast", ...] = (),
    ) -> Self:
        distinct, group = np.unique(np.append(amounts, 0.0), return_inverse=True)
        survival = sums_from(np.bincount(group, np.append(masses, 0.0)))[1:]
        # A lattice that keeps the variance can have slightly negative masses.
        survival = np.minimum.accumulate(np.clip(survival, 0, 1))
        return cls(*moments, distinct, survival, remote, rarest, layers)

    def probability(self, *, above: Numbers) -> Floats:
        """The probability that the recovery exceeds an amount."""
        amounts = as_argument(above, "above", *AMOUNT)
        return self._survival[np.searchsorted(self._amounts, amounts, side="right") - 1]

    def quantile(self, *, exceedance: Numbers) -> Floats:
        """The least recovery that is exceeded with at most this probability: 0.005 for 1 in 200."""
        return self._amounts[self._row(self._checked(exceedance))]

    def shortfall(self, *, exceedance: Numbers) -> Floats:
        """The mean recovery in that share of the years, the worst."""
        share = self._checked(exceedance)
        row, areas = self._row(share), sums_from(self._survival[:-1] * np.diff(self._amounts))
        return self._amounts[row] + (areas[row] + self._remote) / share

    def sample(self, n: int, *, seed: int = 0) -> Floats:
        """Independent draws of the recovery, each with its own error of the estimates."""
        for name, value in (("n", n), ("seed", seed)):
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0:
                raise ArgumentError(f"{name} must be a whole number, but it is {value!r}")
        return self._amounts[self._row(np.random.default_rng(seed).random(n))]

    def _checked(self, exceedance: Numbers) -> Floats:
        share = as_argument(exceedance, "exceedance", *EXCEEDANCE)
        if np.min(share) < self._rarest:
            raise ArgumentError(
                f"this forecast resolves exceedances down to {self._rarest:.1g}, but this one is "
                f"{exact(np.min(share))}; raise it" + ", or ask its layers" * bool(self.layers)
            )
        return share

    def _row(self, exceedance: Floats) -> np.ndarray:
        return np.searchsorted(-self._survival, -exceedance)

    def __repr__(self) -> str:
        periods = [period for period in (2, 10, 200) if 1 / period >= self._rarest]
        years = [f"1 in {one} years {number(self.quantile(exceedance=1 / one))}" for one in periods]
        moments = f"mean {number(self.mean)}, standard deviation {number(self.std)}"
        return f"A year's recovery: {moments}\n{', '.join(years)}"
