"""What combines with which scheme. The refusals and the manual's table both come from here.

Whatever is not listed applies to every scheme, with or without clusters and years.
"""

from typing import NamedTuple

from jaxtail._base.errors import ArgumentError

SCHEMES = ("complete", "censored", "truncated", "banded", "mixed")
_EXACT_AMOUNTS, _UNTRUNCATED, _COMPLETE = SCHEMES[:3], SCHEMES[:2], SCHEMES[:1]


class Limit(NamedTuple):
    """Where a feature applies, and why only there.

    With ``complete_tail`` it also takes other data, if every claim that it reads is seen in full.
    """

    title: str
    schemes: tuple[str, ...]
    reason: str
    remedy: str = ""
    clusters: bool = True
    complete_tail: bool = False


def _estimator(name: str, schemes: tuple[str, ...], reason: str, clusters: bool = True) -> Limit:
    return Limit(f'`estimator="{name}"`', schemes, reason, clusters=clusters)


def _hill_rule(name: str) -> Limit:
    remedy = 'leave k out, give it as a number, or use k="reiss-thomas"'
    reason = "needs complete data, for which the error of Hill's estimator is known"
    return Limit(f'`k="{name}"`', _COMPLETE, reason, remedy, complete_tail=True)


_SPACINGS = "reads the spacings of exact amounts"
_LARGEST = "needs the largest claims in full"

# Their formulas count rows.
WHOLE_WEIGHTS_ONLY = (
    "reduced-bias",
    "truncated-pareto",
    "kaplan-meier",
    "moment",
    "hill-ratio",
    "lynden-bell",
)
FRACTIONS_REFUSED = (
    "a weight that is not whole does not apply to bands, mixed claims, clusters or years, or to a "
    "built-in estimator with no likelihood, and only jt.fit takes one"
)

LIMITS = {
    "extended-pareto": _estimator("extended-pareto", _EXACT_AMOUNTS, _SPACINGS),
    "reduced-bias": _estimator("reduced-bias", _EXACT_AMOUNTS, _SPACINGS),
    "truncated-pareto": _estimator("truncated-pareto", _UNTRUNCATED, _LARGEST, clusters=False),
    "kaplan-meier": _estimator("kaplan-meier", _UNTRUNCATED, "integrates the Kaplan-Meier curve"),
    "moment": _estimator("moment", _COMPLETE, "takes plain moments of the log-excesses"),
    "hill-ratio": _estimator("hill-ratio", ("truncated",), "compares exact amounts with bounds"),
    "lynden-bell": _estimator("lynden-bell", ("truncated",), "integrates the Lynden-Bell curve"),
    "weighted": Limit(
        "`jt.WeightedEstimator`",
        _EXACT_AMOUNTS,
        "reads amounts, which bands hide",
        "write a jt.TailModel or jt.EstimatingEquations",
    ),
    "reiss-thomas": Limit(
        '`k="reiss-thomas"`',
        _EXACT_AMOUNTS,
        "compares the fits at every k, which bands tie together",
        "leave k out, or give a threshold, such as the edge of a band",
    ),
    "amse": _hill_rule("amse"),
    "double-bootstrap": _hill_rule("double-bootstrap"),
    "pivotal": Limit(
        '`method="pivotal"`', _COMPLETE, "rests on the exact law of Hill's estimate", clusters=False
    ),
    "empirical": Limit(
        "`empirical=True`",
        _EXACT_AMOUNTS,
        "averages the largest amounts, which bands hide",
        "use a target of the fitted model, such as a tail moment without empirical=True",
    ),
    "fractions": Limit(
        "Weights that are not whole",
        _EXACT_AMOUNTS,
        "needs risk sets of independent, exact amounts",
        clusters=False,
    ),
    "signed": Limit(
        '`negatives="keep"`',
        _COMPLETE,
        "keeps values that were all seen in full",
        "set the negative values to zero, which leaves the tail as it is",
    ),
    "fitted-goodness": Limit(
        '`fit.goodness_of_fit(law="fitted")`',
        _EXACT_AMOUNTS,
        "draws independent samples, and cannot tell in which bands they would fall",
        "judge the tail from jt.plot.survival",
        clusters=False,
    ),
    "goodness-of-fit": Limit(
        "`fit.goodness_of_fit`",
        _COMPLETE,
        "needs complete data above the threshold",
        'give law="fitted", or judge the tail from jt.pareto_quantiles',
        clusters=False,
        complete_tail=True,
    ),
    "endpoint-test": Limit(
        "`fit.endpoint_test`",
        _UNTRUNCATED,
        _LARGEST,
        "fit tempered-pareto or gpd, which allow for them",
        clusters=False,
    ),
    "regression": Limit(
        "`jt.regress`",
        _UNTRUNCATED,
        "pools the risks in one Kaplan-Meier curve",
        "give each category of risk to jt.fit",
    ),
}


def combines(feature: str, scheme: str, clustered: bool = False) -> bool:
    limit = LIMITS.get(feature)
    return limit is None or (scheme in limit.schemes and (limit.clusters or not clustered))


def require_scheme(feature: str, scheme: str, subject: object, advice: str = "") -> None:
    """``advice`` goes before the table's own remedy."""
    if not combines(feature, scheme):
        limit = LIMITS[feature]
        raise ArgumentError(
            f"{subject} does not apply to {scheme} data: it {limit.reason}; {advice}{limit.remedy}"
        )


def require_independent(feature: str, clustered: bool, subject: object) -> None:
    if clustered and feature in LIMITS and not LIMITS[feature].clusters:
        raise ArgumentError(
            f"{subject} rests on independent claims, and does not apply to clusters; fit the "
            "largest claim of each cluster, with no cluster="
        )
