"""The grid of questions: schemes, estimators, rules for k, targets, methods and routes.

Every question is put to three simulated samples, with a light, a moderate and a near-infinite tail.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, product
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

import jaxtail as jt
from experiments.scorecards.own_equations import power_divergence

L = jt.laws
GAMMAS = (0.05, 0.45, 0.95)
SEED, ROWS, YEARS, K, THRESHOLD, LEVEL = 22, 400, 8, 45, 0.5, 0.9


def losses(gamma: float, times: float = 1.0) -> Any:
    """One loss in twenty exceeds ``times``, so the same amounts suit every tail."""
    return L.GeneralisedPareto(gamma=gamma, scale=times * gamma / (20**gamma - 1))


def _censored(gamma: float) -> Any:
    return L.Censored(losses(gamma), by=losses(1.5, times=80))


def _deductibles(gamma: float) -> Any:
    return L.Deductible(_censored(gamma), by=L.Resampled([0, 0, 0.05, 0.7]))


def _truncated(law: Any) -> Any:
    return L.Truncated(law, by=losses(3.0, times=3000))


SCHEMES: dict[str, Callable[[float], Any]] = {
    "complete": losses,
    "censored": _censored,
    "deductibles": _deductibles,
    "truncated": lambda gamma: _truncated(losses(gamma)),
    "mixed": lambda gamma: _truncated(_deductibles(gamma)),
    "banded": lambda gamma: L.Banded(losses(gamma), edges=np.geomspace(0.01, 100, 41)),
    "clustered": lambda gamma: L.Clustered(losses(gamma), size=4, correlation=0.5),
    "yearly": lambda gamma: L.Yearly(losses(gamma), frequency=40, contagion=0.05),
    "yearly-censored": lambda gamma: L.Yearly(_censored(gamma), frequency=40, contagion=0.05),
    "yearly-truncated": lambda gamma: L.Yearly(_truncated(losses(gamma)), frequency=50),
}

_POINTS = {"complete", "censored", "deductibles", "truncated", "clustered", "yearly"}
_POINTS |= {"yearly-censored", "yearly-truncated"}
_TRUNCATED = {"truncated", "yearly-truncated"}
_UNTRUNCATED = _POINTS - _TRUNCATED
# The schemes that each estimator takes, and the kind of law that it fits.
ESTIMATORS: dict[str, tuple[set[str], str]] = {
    "likelihood": (set(SCHEMES), "pareto"),
    "penalised-gpd": (set(SCHEMES), "lomax"),
    "penalised-burr": (set(SCHEMES), "burr"),
    "gpd": (set(SCHEMES), "gpd"),
    "extended-pareto": (_POINTS, "extended"),
    "tempered-pareto": (set(SCHEMES), "tempered"),
    "truncated-pareto": ({"complete", "yearly"}, "ended"),
    "own-model": (set(SCHEMES), "own"),
    "own-equations": (set(SCHEMES), "pareto"),
    "own-index": (_POINTS, "pareto"),
    "reduced-bias": (_POINTS, "pareto"),
    "kaplan-meier": (_UNTRUNCATED, "pareto"),
    "moment": ({"complete", "clustered", "yearly"}, "gpd"),
    "hill-ratio": (_TRUNCATED, "pareto"),
    "lynden-bell": (_TRUNCATED, "pareto"),
}
_EXPLICIT = {"reduced-bias", "kaplan-meier", "moment", "hill-ratio", "lynden-bell"}
CUTS = ("k", "threshold", "default", "reiss-thomas", "amse", "double-bootstrap", "own-rule")
# Each of these compiles a large program, so a question takes one of them beside the cheap routes.
COMPILED_ROUTES = ("long path", "long array", "150th call", "jit", "vmap", "study")
METHODS = ("likelihood", "tilting", "log-normal", "normal", "pivotal")
METHODS += ("empirical-likelihood", "bootstrap")
_RESAMPLES = 149


def _payment(tail: jt.Tail) -> Any:
    return jt.Premium(retention=2.0, limit=3.0)(tail) / tail.survival(1.5)


def _concave(share: Any) -> Any:
    return jnp.log1p(3 * share) / np.log(4)


# Each takes a factor on one of its arguments, so that an array of targets can hold it.
TARGETS: dict[str, Callable[[Any], Any]] = {
    "index": lambda _: jt.TailIndex(),
    "parameter": lambda _: jt.Parameter("tail_probability"),
    "quantile": lambda by: jt.Quantile(exceedance=0.001 * by),
    "body-quantile": lambda by: jt.Quantile(exceedance=0.3 / by),
    "probability": lambda by: jt.Probability(above=3.0 / by),
    "shortfall": lambda by: jt.ExpectedShortfall(exceedance=0.01 * by),
    "empirical-moment": lambda by: jt.TailMoment(order=0.3 / by, exceedance=0.01, empirical=True),
    "unlimited-layer": lambda by: jt.Premium(retention=1.5 / by, aversion=1.05),
    "body-layer": lambda by: jt.Premium(retention=0.2 * by, limit=2.0),
    "distorted-layer": lambda by: jt.Premium(retention=1.5 / by, limit=4.0, distortion=_concave),
    "expectile": lambda by: jt.Expectile(exceedance=0.01 * by),
    "endpoint": lambda _: jt.Endpoint(),
    "function": lambda _: _payment,
    "return-level": lambda by: jt.ReturnLevel(period=50 / by),
    "frequency": lambda by: jt.Frequency(above=2.0 / by),
    "treaty": lambda by: jt.Treaty(retention=1.0 / by, limit=1.0, reinstatements=[1.0]),
}
WITHOUT_ARGUMENTS = {"index", "parameter", "endpoint", "function"}
_YEARLY = {"return-level", "frequency", "treaty"}
_ALIKE_FOR_EVERY_LAW = {"index", "body-quantile", "empirical-moment", "return-level", "frequency"}
# These reuse the code of other settings, so they need to meet only every scheme and route.
_DERIVED = {"own-equations", "own-rule", "parameter", "empirical-likelihood", "bootstrap"}
_NO_PIVOT = {"body-quantile", "body-layer", "expectile", "empirical-moment", *_YEARLY}


def _rule(largest: Any) -> Any:
    return 30 + jnp.sum(largest > 1.0) // 2


@cache
def _own(name: str) -> Any:
    if name == "own-equations":
        return jt.EstimatingEquations(power_divergence, "pareto")
    if name == "own-index":
        return jt.WeightedEstimator(lambda excesses, weights: jnp.sqrt(weights @ excesses**2 / 2))
    return jt.TailModel(
        lambda ratio, p: -jnp.log1p((ratio - 1) / p["scale"]) / p["gamma"],
        {"gamma": 0.5, "scale": 1.0},
    )


class Question(NamedTuple):
    scheme: str
    estimator: str
    cut: str
    target: str
    method: str
    route: str

    def __str__(self) -> str:
        return ", ".join(self)

    @property
    def n(self) -> int:
        return YEARS if self.scheme.startswith("yearly") else ROWS

    def options(self) -> dict[str, Any]:
        """The arguments of ``jt.fit`` that are not the claims."""
        cuts = {"k": {"k": K}, "threshold": {"threshold": THRESHOLD}, "default": {}}
        cuts["own-rule"] = {"k": _rule}  # type: ignore[dict-item]
        estimator = _own(self.estimator) if self.estimator.startswith("own") else self.estimator
        return {"estimator": estimator, **cuts.get(self.cut, {"k": self.cut})}

    def method_options(self) -> dict[str, Any]:
        resamples = _RESAMPLES if self.method == "bootstrap" else None
        return {"method": self.method, "level": LEVEL, "resamples": resamples}

    def applies(self) -> bool:
        scheme, estimator, cut, target, method, route = self
        schemes, law = ESTIMATORS[estimator]
        plain = scheme in ("complete", "yearly") and estimator == "likelihood"
        closed_form = estimator in _EXPLICIT or estimator == "likelihood"
        conditions = [
            (target in _YEARLY, scheme.startswith("yearly")),
            (route == "long path", cut in ("k", "threshold")),
            (route == "long array", target not in WITHOUT_ARGUMENTS),
            (route == "150th call", method in ("likelihood", "tilting") and target != "function"),
            (target == "endpoint", law in ("gpd", "ended")),
            (target == "empirical-moment", scheme in _POINTS),
            (cut in ("amse", "double-bootstrap"), plain),
            (cut == "reiss-thomas", closed_form and scheme in _POINTS),
            (method == "pivotal", plain and target not in _NO_PIVOT),
            (method == "likelihood", estimator not in (*_EXPLICIT, "own-index", "own-equations")),
            (method in ("tilting", "empirical-likelihood"), estimator not in _EXPLICIT),
            (law in ("ended", "tempered"), method == "likelihood"),
        ]
        return scheme in schemes and all(met for asked, met in conditions if asked)

    def pairs(self) -> list[tuple[tuple[str, str], ...]]:
        """What it covers. A target meets an estimator only through the law that this fits."""
        factors = self._asdict() | {"law": ESTIMATORS[self.estimator][1]}
        apart = [{"estimator", "target"}, {"cut", "target"}, {"cut", "method"}]
        apart += [{"law", "target"}] * (self.target in _ALIKE_FOR_EVERY_LAW)
        pairs = list(combinations(factors.items(), 2))

        def is_needed(pair: dict[str, str]) -> bool:
            if _DERIVED.isdisjoint(pair.values()):
                return set(pair) not in apart
            return "scheme" in pair or "route" in pair

        # The list keeps one length: a pair that is not needed is empty.
        return [pair if is_needed(dict(pair)) else () for pair in pairs]


def every_question() -> Iterator[Question]:
    questions = map(
        Question._make, product(SCHEMES, ESTIMATORS, CUTS, TARGETS, METHODS, COMPILED_ROUTES)
    )
    return filter(Question.applies, questions)


def pairwise_grid() -> list[Question]:
    """Few questions, among which every pair of settings that can meet does."""
    questions = list(every_question())
    np.random.default_rng(SEED).shuffle(questions)  # type: ignore[arg-type]
    # A solved interval can go wrong in the most ways, so it goes first among equals.
    questions.sort(key=lambda question: question.method != "likelihood")
    numbers: dict[object, int] = {}
    pairs = np.array([[numbers.setdefault(p, len(numbers)) for p in q.pairs()] for q in questions])
    chosen, missing = [], np.ones(len(numbers), bool)
    missing[numbers[()]] = False
    while missing.any():
        best = np.argmax(missing[pairs].sum(axis=1))
        chosen.append(questions[best])
        missing[pairs[best]] = False
    return sorted(chosen)
