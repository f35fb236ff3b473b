"""Coverage of `jt.regress` at 90%, the size of its 5% tests, and a hold-out on real claims.

Simulated books have 3,000 claims, a number uniform on (0, 2) and a line with three levels.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate, stats

import jaxtail as jt
from experiments.common import Run, launch, public_data

N, LEVEL, EXCEEDANCE = 3000, 0.9, 0.002
LINES, MIX = np.array(["fire", "motor", "marine"]), [0.5, 0.3, 0.2]
SLOPE, SHIFTS = 0.5, np.array([0.0, -0.5, 0.7])
BODY = np.array([0.1, 0.4, 0.8])
# The least size, the middle and the greatest, each with another line.
RISKS = {"size": np.array([0.0, 1.0, 2.0]), "line": LINES[[1, 0, 2]]}


@dataclass(frozen=True)
class Book:
    """log(claim) = size's effect + line's effect + power * log(a draw from the law)."""

    name: str
    law: Any
    hidden: str = "complete"
    powers: tuple[float, float, float] = (1.0, 1.0, 1.0)

    @property
    def index(self) -> list[str]:
        return ["line"] if len(set(self.powers)) > 1 else []

    def draw(self, rng: np.random.Generator, slope: float = SLOPE, shifts: Any = SHIFTS) -> Any:
        """The arguments of `jt.regress`."""
        rows = 3 * N if self.hidden == "deductibles" else N
        size, line = rng.uniform(0, 2, rows), rng.choice(3, rows, p=MIX)
        own = self.law.isf(rng.random(rows)) ** np.take(self.powers, line)
        amounts, scheme = np.exp(slope * size + shifts[line]) * own, {}
        if self.hidden == "20% censored":
            # The same law for every risk, so that large risks are censored more often.
            bounds = np.exp(2 * rng.exponential(size=N))
            ratios = np.log(amounts / bounds)
            bounds *= np.exp(np.quantile(ratios, 0.8))
            scheme, amounts = {"censored": amounts > bounds}, np.minimum(amounts, bounds)
        elif self.hidden == "policy limits":
            bounds = np.exp(slope * size) * rng.choice([10, 30, 100], N)
            scheme, amounts = {"censored": amounts > bounds}, np.minimum(amounts, bounds)
        elif self.hidden == "deductibles":
            bounds = np.exp(slope * size) * rng.choice([0, 1, 3], rows, p=[0.2, 0.5, 0.3])
            seen = np.flatnonzero(amounts >= bounds)[:N]
            size, line, amounts = size[seen], line[seen], amounts[seen]
            scheme = {"deductible": bounds[seen]}
        return {"amounts": amounts, "covariates": {"size": size, "line": LINES[line]}, **scheme}

    def truths(self) -> list[tuple[Any, np.ndarray]]:
        """Each risk's quantile, and its layer from the 1 in 200 claim to the 1 in 1,000."""
        line = np.array([list(LINES).index(name) for name in RISKS["line"]])
        scale, power = np.exp(SLOPE * RISKS["size"] + SHIFTS[line]), np.take(self.powers, line)
        quantile, low, high = (scale * self.law.isf(p) ** power for p in (EXCEEDANCE, 0.005, 0.001))
        costs = [
            integrate.quad(lambda x, s=s, p=p: self.law.sf((x / s) ** (1 / p)), a, b)[0]
            for s, p, a, b in zip(scale, power, low, high, strict=True)
        ]
        layer = jt.Premium(retention=low, limit=high - low)
        return [(jt.Quantile(exceedance=EXCEEDANCE), quantile), (layer, np.array(costs))]


LAWS = {"Pareto": stats.pareto(2), "Burr": stats.burr12(2, 1), "Lognormal": stats.lognorm(1)}
TUNED = [
    Book(name, law, hidden) for name, law in LAWS.items() for hidden in ("complete", "20% censored")
]
HELD_OUT = [
    Book("Fréchet(1.5)", stats.invweibull(1.5)),
    Book("Lomax(4)", stats.lomax(4, scale=4), "20% censored"),
    Book("Inverse gamma(2)", stats.invgamma(2, scale=2), "policy limits"),
    Book("F(4, 5)", stats.f(4, 5), "deductibles"),
    Book("Weibull(0.5)", stats.weibull_min(0.5)),
    Book("Fréchet, gamma by line", stats.invweibull(2), "20% censored", (1.0, 0.6, 1.4)),
]


def coverage(book: Book, replicates: int, rng: np.random.Generator) -> list[Any]:
    """A failure, such as a line with no closed claim in its tail, counts as a miss."""
    truths, hits, failed, sizes = book.truths(), np.zeros(8), 0, []
    for _ in range(replicates):
        try:
            model = jt.regress(**book.draw(rng), index=book.index)
        except jt.DataError:
            failed += 1
            continue
        risks = model.at(RISKS)
        found = [(risks.interval(target, level=LEVEL), truth) for target, truth in truths]
        found.append(
            (
                model.portfolio(RISKS, deductible=0).interval(truths[1][0], level=LEVEL),
                truths[1][1].sum(),
            )
        )
        found.append((model.effect("size", level=LEVEL), np.exp(SLOPE)))
        hits += np.hstack([(one.low <= truth) & (truth <= one.high) for one, truth in found])
        failed += any(np.isnan(one.low + one.high).any() for one, _ in found)
        sizes.append(model.k)
    return [book.name, book.hidden, int(np.median(sizes)), *(100 * hits / replicates), failed]


def rejections(book: Book, replicates: int, rng: np.random.Generator) -> list[Any]:
    """Each covariate is tested where it has no effect and the other has; gamma where both have."""
    pvalues = []
    for _ in range(replicates):
        flat_line = jt.regress(**book.draw(rng, shifts=0 * SHIFTS))
        flat_size = jt.regress(**book.draw(rng, slope=0.0))
        tests = flat_size.test("size"), flat_line.test("line"), flat_size.test("line", on="gamma")
        pvalues.append([test.pvalue for test in tests])
    return [book.name, book.hidden, *(100 * np.mean(np.array(pvalues) < 0.05, axis=0))]


def hold_out(claims: Any, seed: int) -> list[list[Any]]:
    """Fit a random half, and count the other half's claims above their predicted 1% quantiles."""
    half = np.random.default_rng(seed).permutation(claims.size) < claims.size // 2
    names = ["legal", "injuries"]
    model = jt.regress(
        claims["loss"][half], {name: claims[name][half] for name in names}, categories=names
    )
    rest, quantile = claims[~half], jt.Quantile(exceedance=0.01)
    above = rest["loss"] > model.at(rest).estimate(quantile)
    above_plain = rest["loss"] > jt.fit(claims["loss"][half], k=int(model.k)).estimate(quantile)
    rows = []
    for legal, injuries in sorted({*zip(rest["legal"], rest["injuries"], strict=True)}):
        group = (rest["legal"] == legal) & (rest["injuries"] == injuries)
        count, row = int(group.sum()), [legal, injuries]
        row += [count, "{:.0f} to {:.0f}".format(*stats.binom.interval(0.95, count, 0.01))]
        for exceeded in (int(above[group].sum()), int(above_plain[group].sum())):
            row += [exceeded, stats.binomtest(exceeded, count, 0.01).pvalue]
        rows.append(row)
    return rows


def body(book: Book, replicates: int, rng: np.random.Generator) -> list[Any]:
    """Coverage of the probability of amounts below the threshold, over the three risks."""
    scale = np.exp(SLOPE * RISKS["size"] + SHIFTS[[1, 0, 2]])
    target, hits = jt.Probability(above=book.law.isf(BODY)[:, None] * scale), []
    for _ in range(replicates):
        found = jt.regress(**book.draw(rng)).at(RISKS).interval(target, level=LEVEL)
        hits.append((found.low <= BODY[:, None]) & (BODY[:, None] <= found.high))
    return [book.name, book.hidden, *(100 * np.mean(hits, axis=(0, 2)))]


def real_claims(run: Run, claims: Any) -> None:
    splits = [hold_out(claims, seed) for seed in range(run.choose(40, quick=2))]
    header = ["Lawyer", "Injuries", "Claims", "95% range", "Above", "p", "No covariates", "p"]
    run.table("hold-out", header, splits[0], digits=2)
    pvalues = np.array([[[row[5], row[7]] for row in rows] for rows in splits])
    shares = [[level, *(100 * np.mean(pvalues < level, axis=(0, 1)))] for level in (0.05, 0.01)]
    run.table("hold-outs", ["p below", "% of groups", "No covariates"], shares, digits=2)


def main(run: Run) -> None:
    warnings.simplefilter("ignore", jt.TailWarning)
    many, few = run.choose((500, 150), quick=(2, 2))
    places = ("least", "middle", "greatest")
    header = [f"{target}, {place}" for target in ("Quantile", "Layer") for place in places]
    header = ["Sizes", "Data", "k", *header, "Three layers", "Factor of size", "Failed"]
    rng = np.random.default_rng(0)
    run.table("coverage", header, [coverage(book, many, rng) for book in TUNED], digits=1)
    sizes = [rejections(book, many, rng) for book in TUNED]
    run.table("size", ["Sizes", "Data", "Size", "Line", "Line, on gamma"], sizes, digits=1)
    if (claims := public_data("ausautobi")) is not None:
        real_claims(run, claims)
    rng = np.random.default_rng(1)
    run.table("held-out", header, [coverage(book, few, rng) for book in HELD_OUT], digits=0)
    bodies = [body(book, few // 2, rng) for book in (TUNED[0], TUNED[5], HELD_OUT[3])]
    run.table("body", ["Sizes", "Data", *map(str, BODY)], bodies, digits=0)


if __name__ == "__main__":
    launch(main)
