"""A seeded generator of simulated books of claims: a law, a size, and a way of being observed.

Nothing here uses jaxtail. A law is a fine table of its quantiles, from which both the samples and
the true values come, so the two agree exactly.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

Survival = Callable[[np.ndarray], np.ndarray]
Named = tuple[str, Survival]
Columns = dict[str, np.ndarray]

SIZES = (200, 500, 1000, 2000, 5000, 10_000)
SCHEMES = {"complete": 0.55, "capped": 0.15, "censored": 0.15, "truncated": 0.15}
# Minus the log of the exceedance, evenly spaced in its logit.
_DEPTHS = np.logaddexp(0, np.linspace(-14, 26, 4001))


def _solve(survival: Survival, exceedance: np.ndarray | float) -> np.ndarray:
    """The log of the amount with this exceedance, by bisection."""
    low = np.full(np.shape(exceedance), -64.0)
    with np.errstate(all="ignore"):
        for step in 2.0 ** np.arange(6, -36, -1):
            low = np.where(survival(np.exp(low + step)) > exceedance, low + step, low)
    return low


def _amount(survival: Survival, exceedance: float) -> float:
    return float(np.exp(_solve(survival, exceedance)))


@dataclass(frozen=True)
class Book:
    """``hidden`` is the share of claims that are capped, censored, unseen or under a deductible.

    Amounts are recorded to ``digits`` significant digits; true values are of exact ones.
    """

    family: str
    name: str
    survival: Survival
    n: int
    scheme: str = "complete"
    hidden: float = 0.0
    digits: int | None = None
    gamma: float | None = None

    @cached_property
    def _logs(self) -> np.ndarray:
        return _solve(self.survival, np.exp(-_DEPTHS))

    def _at(self, depth: np.ndarray | float) -> np.ndarray:
        return np.exp(np.interp(depth, _DEPTHS, self._logs))

    def quantile(self, exceedance: float) -> float:
        return float(self._at(-np.log(exceedance)))

    def premium(self, low: float, high: float) -> float:
        """The mean payment of the layer between the quantiles at these two exceedances."""
        depth = np.linspace(-np.log(low), -np.log(high), 2001)
        paid = self._at(depth) - self.quantile(low)
        return float(np.trapezoid(paid * np.exp(-depth), depth) + paid[-1] * high)

    def draw(self, rng: np.random.Generator) -> Columns:
        """The arguments of ``jt.fit``. There are n rows, however many losses go unseen."""
        if self.scheme == "truncated":
            amounts, bounds = self._pairs(rng, 4 * self.n)
            seen = np.flatnonzero(amounts <= bounds)[: self.n]
            amounts, bounds = self._round(amounts[seen]), self._round(bounds[seen])
            return {"amounts": amounts, "truncated_at": bounds}
        if self.scheme == "deductibles":
            amounts = self._at(rng.exponential(size=8 * self.n))
            chosen = rng.random(amounts.size) < self.hidden
            least = np.where(chosen, self._at(rng.exponential(2, amounts.size)), 0.0)
            seen = np.flatnonzero(amounts >= least)[: self.n]
            return {"amounts": amounts[seen], "deductible": least[seen]}
        if self.scheme == "censored":
            amounts, bounds = self._pairs(rng, self.n)
        else:
            amounts = self._at(rng.exponential(size=self.n))
            if self.scheme == "complete":
                return {"amounts": self._round(amounts)}
            bounds = np.asarray(self.quantile(self.hidden))
        return {"amounts": self._round(np.minimum(amounts, bounds)), "censored": amounts > bounds}

    def _pairs(self, rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
        """A bound's hazard is proportional to a claim's, so the same share is hidden everywhere."""
        amounts, bounds = rng.exponential(size=(2, size))
        return self._at(amounts), self._at(bounds * (1 - self.hidden) / self.hidden)

    def _round(self, amounts: np.ndarray) -> np.ndarray:
        if self.digits is None:
            return amounts
        unit = 10 ** (np.floor(np.log10(amounts)) + 1 - self.digits)
        # Through float32, so that 10 x 0.1 and 1 x 1 are one amount.
        return (np.round(amounts / unit) * unit).astype(np.float32).astype(float)

    def __str__(self) -> str:
        seen = "" if self.scheme == "complete" else f"; {100 * self.hidden:.2g}% {self.scheme}"
        return self.name + seen + ("" if self.digits is None else f"; {self.digits}-digit amounts")


@dataclass(frozen=True)
class Portfolio:
    """Real claims as their own population, from which n are drawn with replacement."""

    name: str
    amounts: np.ndarray
    n: int
    gamma = None

    def quantile(self, exceedance: float) -> float:
        return float(np.quantile(self.amounts, 1 - exceedance, method="inverted_cdf"))

    def premium(self, low: float, high: float) -> float:
        retention = self.quantile(low)
        return float(np.clip(self.amounts - retention, 0, self.quantile(high) - retention).mean())

    def draw(self, rng: np.random.Generator) -> Columns:
        return {"amounts": rng.choice(self.amounts, self.n)}

    def __str__(self) -> str:
        return self.name


def lognormal(sigma: float) -> Named:
    return f"lognormal({sigma:.2g})", lambda x: special.ndtr(-np.log(x) / sigma)


def weibull(shape: float) -> Named:
    return f"Weibull({shape:.2g})", lambda x: np.exp(-(x**shape))


def pareto(gamma: float) -> Named:
    return f"Pareto({gamma:.2g})", lambda x: np.maximum(x, 1) ** (-1 / gamma)


def gpd(gamma: float) -> Named:
    return f"GPD({gamma:.2g})", lambda x: (1 + gamma * x) ** (-1 / gamma)


def burr(gamma: float, rate: float) -> Named:
    return f"Burr({gamma:.2g}, -{rate:.2g})", lambda x: (1 + x ** (rate / gamma)) ** (-1 / rate)


def frechet(gamma: float) -> Named:
    return f"Frechet({gamma:.2g})", lambda x: -np.expm1(-(x ** (-1 / gamma)))


def student(gamma: float) -> Named:
    return f"Student({1 / gamma:.2g})", lambda x: 2 * special.stdtr(1 / gamma, -x)


def log_gamma(gamma: float, shape: float) -> Named:
    return (
        f"log-gamma({gamma:.2g}, {shape:.2g})",
        lambda x: special.gammaincc(shape, np.log(np.maximum(x, 1)) / gamma),
    )


def mixture(small: Named, *large: tuple[float, float, Named]) -> Named:
    """Each large population is its share, the ratio of its median to the small one's, its law."""
    median = _amount(small[1], 0.5)
    parts = [(1 - sum(share for share, _, _ in large), 1.0, small[1])]
    parts += [(share, ratio * median / _amount(law, 0.5), law) for share, ratio, (_, law) in large]
    names = [f"{100 * share:.2g}% {name} x {ratio:.0f}" for share, ratio, (name, _) in large]
    return " + ".join([small[0], *names]), lambda x: sum(w * law(x / by) for w, by, law in parts)


def splice(body: Named, share: float, gamma: float) -> Named:
    joint = _amount(body[1], share)
    return (
        f"{body[0]}, top {100 * share:.2g}% Pareto({gamma:.2g})",
        lambda x: np.where(x < joint, body[1](x), share * (x / joint) ** (-1 / gamma)),
    )


def tempered(law: Named, share: float, power: float = 1.0) -> Named:
    scale = _amount(law[1], share)
    return (
        f"{law[0]} tempered at its top {100 * share:.2g}%, power {power:.2g}",
        lambda x: law[1](x) * np.exp(-((x / scale) ** power)),
    )


def cut(law: Named, share: float) -> Named:
    return f"{law[0]} less its top {100 * share:.2g}%", lambda x: (law[1](x) - share) / (1 - share)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Every parameter is uniform on a log scale."""
    return float(low * (high / low) ** rng.random())


def _smooth(rng: np.random.Generator) -> Named:
    gamma, rate, shape = _between(rng, 0.2, 1), _between(rng, 0.3, 2), _between(rng, 1.2, 3)
    options = [
        pareto(gamma),
        gpd(gamma),
        burr(gamma, rate),
        frechet(gamma),
        student(gamma),
        log_gamma(gamma, shape),
    ]
    return options[rng.integers(len(options))]


def _power(rng: np.random.Generator) -> Named:
    return (pareto, gpd)[rng.integers(2)](_between(rng, 0.4, 1.1))


def _population(rng: np.random.Generator) -> Named:
    usual = lognormal(_between(rng, 0.6, 1.5))
    return (usual, usual, weibull(_between(rng, 0.6, 1.3)), gpd(_between(rng, 0.2, 0.6)))[
        rng.integers(4)
    ]


def _two(rng: np.random.Generator) -> Named:
    return mixture(
        _population(rng), (_between(rng, 0.01, 0.15), _between(rng, 5, 60), _population(rng))
    )


def _three(rng: np.random.Generator) -> Named:
    middle = _between(rng, 0.08, 0.3), _between(rng, 3, 10), _population(rng)
    large = _between(rng, 0.005, 0.04), _between(rng, 20, 150), _population(rng)
    return mixture(_population(rng), middle, large)


def _turn(rng: np.random.Generator, low: float, high: float, sign: int) -> Named:
    gamma, ratio = _between(rng, low, high), _between(rng, 1.3, 2.2)
    return splice(pareto(gamma), _between(rng, 0.005, 0.1), gamma * ratio**sign)


FAMILIES: dict[str, Callable[[np.random.Generator], Named]] = {
    "smooth": _smooth,
    "lognormal": lambda rng: lognormal(_between(rng, 0.6, 2.4)),
    "Weibull": lambda rng: weibull(_between(rng, 0.3, 1)),
    "two populations": _two,
    "three populations": _three,
    "splice": lambda rng: splice(
        lognormal(_between(rng, 0.6, 1.6)), _between(rng, 0.02, 0.3), _between(rng, 0.3, 0.9)
    ),
    "tempered": lambda rng: tempered(
        _power(rng), _between(rng, 0.0005, 0.03), _between(rng, 0.6, 1.5)
    ),
    "distant cap": lambda rng: cut(_power(rng), _between(rng, 0.0001, 0.003)),
    "turns heavier": lambda rng: _turn(rng, 0.25, 0.55, 1),
    "turns lighter": lambda rng: _turn(rng, 0.5, 1.1, -1),
}


def generate(seed: int, count: int) -> Iterator[Book]:
    """The families take turns. A book depends on the seed and its place, and not on the count."""
    for place in range(count):
        rng = np.random.default_rng([seed, place])
        family = list(FAMILIES)[place % len(FAMILIES)]
        law, n = FAMILIES[family](rng), int(rng.choice(SIZES))
        scheme = str(rng.choice(list(SCHEMES), p=list(SCHEMES.values())))
        hidden = _between(rng, 0.002, 0.1) if scheme == "capped" else _between(rng, 0.1, 0.4)
        digits = (1, 2, 2, *[None] * 17)[rng.integers(20)]
        yield Book(family, *law, n, scheme, hidden * (scheme != "complete"), digits)
