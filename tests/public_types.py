"""What an editor sees. `make lint` checks this file with mypy; nothing runs it.

Each line that ignores an error is a mistake that mypy must catch: were it missed, as it is wherever
a result is `Any`, the unused ignore would fail the check.
"""

import jax
import jax.numpy as jnp
from scipy import stats

import jaxtail as jt


def fits() -> None:
    losses = jt.datasets.danish()
    losses.roundd()  # type: ignore[attr-defined]
    model = jt.TailModel(lambda ratio, p: -jnp.log(ratio) / p["gamma"], start={"gamma": 0.5})
    fit = jt.fit(losses, threshold=10, estimator=model)
    fit.interval(lambda tail: tail.quantile(0.001), "tilting").low.round(2)
    fit.intervall(jt.TailIndex())  # type: ignore[attr-defined]
    fit.interval(jt.TailIndex(), "tilted")  # type: ignore[arg-type]
    fit.interval(jt.TailIndex()).tabel()  # type: ignore[attr-defined]
    fit.estimate(lambda tail: tail.quantil(0.001))  # type: ignore[attr-defined]
    fit.distribution().sampel(10)  # type: ignore[attr-defined]
    jt.fit(losses, estimator="hill")  # type: ignore[arg-type]
    jt.plot.hill(fit).set_ylable("gamma")  # type: ignore[attr-defined]
    jt.plot.against_k(fit, "index")  # type: ignore[arg-type]


def studies() -> None:
    law = jt.laws.Censored(jt.laws.Mixture([0, stats.lomax(2)]), by=50)
    law.sample(100, seed=jax.random.key(1)).fit(threshold=2).gamma.round(2)
    law.sample(100).fitt(k=10)  # type: ignore[attr-defined]
    law.sample(100).fit(kk=10)  # type: ignore[call-arg]
    law.law.density([1, 2]).roundd()  # type: ignore[attr-defined]
    law.true_value("index")  # type: ignore[arg-type]
    study = jt.coverage(law, [jt.TailIndex(), lambda tail: tail.alpha], n=100, k=range(10, 50))
    study.select(target=0).coverage.roundd()  # type: ignore[attr-defined]
    jt.coverage(law, jt.TailIndex(), n=100, k="reiss")  # type: ignore[arg-type]
    jt.simulate(law, lambda sample: sample.values.max(), n=100).meen()  # type: ignore[attr-defined]
    jt.read_checkpoint("study.npz").summary.itmes()  # type: ignore[attr-defined]


def several_lines_and_curves() -> None:
    table = {"motor": [1.0, 2.0, 3.0], "fire": [3.0, 1.0, 2.0]}
    lines = jt.compare(table, k={"motor": 2, "fire": 2})
    lines.gamma.roundd()  # type: ignore[attr-defined]
    lines.joint(jt.Quantile(exceedance=0.01)).contrast()  # type: ignore[attr-defined]
    lines.pooled().intervall()  # type: ignore[attr-defined]
    jt.compare(table, dependence="empiric")  # type: ignore[arg-type]
    jt.tail_copula(table, k=2).roundd()  # type: ignore[attr-defined]
    jt.average_excess(table["fire"], k=2).intervall()  # type: ignore[attr-defined]
    jt.kaplan_meier(table["fire"]).att(2)  # type: ignore[attr-defined]
    jt.lynden_bell(table["fire"], truncated_at=9).cdf.roundd()  # type: ignore[attr-defined]
