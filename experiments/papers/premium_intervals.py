"""Figures 1 to 12 of the paper on confidence intervals for the proportional hazard premium.

The paper's Figures 10 to 12 are of private motor claims. Here they are of public liability
expenses, or of simulated claims where those are absent.
"""

import warnings
from functools import partial
from typing import Any

import jax
import numpy as np
from scipy import stats

import jaxtail as jt
from experiments.common import Run, launch, public_data

N, LEVEL = 1000, 0.9
STYLES = {
    "normal": {"color": "black", "linestyle": "-"},
    "likelihood": {"color": "tab:red", "linestyle": ":"},
    "tilting": {"color": "tab:blue", "linestyle": "--"},
}
BURR = ("Burr(2, 4)", jt.laws.Burr.from_alpha_beta(2, 4))
COVERAGE_FIGURES = {
    1: (*BURR, (1.1, 1.2)),
    2: ("Burr(1.5, 3)", jt.laws.Burr.from_alpha_beta(1.5, 3), (1.1, 1.2)),
    3: ("Pareto(2)", jt.laws.Pareto(gamma=1 / 2), (1.2, 1.5)),
}
STATISTIC_LAWS = [BURR, ("Pareto(1.5)", jt.laws.Pareto(gamma=1 / 1.5))]


def methods(run: Run) -> list[str]:
    """Compiling is most of a quick run, so it keeps to the cheapest method."""
    return run.choose(list(STYLES), quick=["normal"])


def settings(run: Run) -> dict[str, Any]:
    return {"n": N, "method": methods(run), "level": LEVEL, "replicates": run.choose(1000, quick=8)}


def premium(k: Any, n: int, aversion: Any) -> jt.Premium:
    """The paper's stated target: the unlimited layer above the population quantile at k / n."""
    return jt.Premium(retention=jt.Quantile(exceedance=k / n), aversion=aversion)


def coverage_figures(run: Run) -> None:
    """Figures 1 to 3, and their values at four k."""
    ks, shown, rows = np.arange(20, 301, 2), [20, 50, 200, 300], []
    for number, (name, law, aversions) in list(COVERAGE_FIGURES.items())[: run.choose(3, quick=1)]:
        title = f"{name}: coverage of 90% intervals in simulated samples of {N}"
        with run.figure(f"figure_{number}", 1, 2, title, sharey=True) as axes:
            for axis, aversion in zip(axes.flat, aversions, strict=True):
                target = premium(ks, N, aversion)
                study = jt.coverage(law, target, k=ks, seed=number, **settings(run))
                for method, curve in zip(study.method, study.coverage, strict=True):
                    axis.plot(ks, curve, label=method, **STYLES[method])
                axis.axhline(LEVEL, color="tab:green", linewidth=0.8)
                axis.set(title=f"aversion {aversion}", xlabel="k", ylim=(0.2, 1.02))
                for at in np.searchsorted(ks, shown):
                    infinite = " / ".join(map(str, study.infinite[:, at]))
                    figures = (*study.coverage[:, at], infinite, study.failed[:, at].sum())
                    rows.append([name, str(aversion), ks[at], *figures])
                print(f"{name}, aversion {aversion}: {study.failed.sum()} intervals failed")
            axes[0, 0].set(ylabel="coverage")
            axes[0, 0].legend(loc="lower left")
    run.table("coverage", ["law", "aversion", "k", *methods(run), "infinite", "failed"], rows)


def retention_table(run: Run) -> None:
    """The paper's constraints hold the retention at the threshold, unlike its stated target."""
    ks, law, rows = np.array([20, 50, 200, 300]), BURR[1], []
    held = jt.Premium(retention="threshold", aversion=1.1)
    truths = {"quantile": law.true_value(premium(ks, N, 1.1)), "threshold": None}
    for retention, truth in list(truths.items())[: run.choose(2, quick=1)]:
        study = jt.coverage(law, held, k=ks, truth=truth, seed=1, **settings(run))
        rows += [[retention, k, *shares] for k, shares in zip(ks, study.coverage.T, strict=True)]
    run.table("retention", ["true retention", "k", *methods(run)], rows)


def statistic_at_truth(method: str, law: Any, aversion: Any, sample: Any) -> Any:
    """The statistic of the true premium, at k = 50 and 100."""
    ks = np.array([50, 100])
    target = premium(ks, N, aversion)
    return jt.fit(sample, k=ks).statistic(target, law.true_value(target), method).diagonal()


def histogram_figures(run: Run) -> None:
    """Figures 4 and 5: is the statistic chi-square?"""
    edges, grid, rows = np.linspace(0, 10, 26), np.linspace(0.1, 10, 200), []
    method, replicates = methods(run)[-1], settings(run)["replicates"]
    for number, (name, law) in enumerate(STATISTIC_LAWS[: run.choose(2, quick=1)], start=4):
        title = f"{name}: the {method} statistic at the true premium, and the chi-square(1) density"
        with run.figure(f"figure_{number}", 2, 2, title, sharey=True) as axes:
            for row, aversion in zip(axes, (1.1, 1.2), strict=True):
                statistic = jax.tree_util.Partial(
                    partial(statistic_at_truth, method), law, aversion
                )
                study = jt.simulate(law, statistic, n=N, replicates=replicates, seed=number)
                for axis, k, values in zip(row, (50, 100), study.values.T, strict=True):
                    heights = np.histogram(values, edges)[0] / values.size / np.diff(edges)
                    axis.stairs(heights, edges, fill=True, color="lightgrey")
                    axis.plot(grid, stats.chi2.pdf(grid, 1), color="tab:red")
                    beyond = np.sum(values > edges[-1])
                    axis.set(title=f"aversion {aversion}, k = {k} ({beyond} beyond 10)")
                    share = np.mean(values <= stats.chi2.ppf(LEVEL, 1))
                    rows.append([name, str(aversion), k, share, np.isnan(values).sum()])
    run.table("statistic", ["law", "aversion", "k", "below the 90% point", "failed"], rows)


def curve_figures(run: Run) -> None:
    """Figures 6 and 7: the statistic of one sample, from half its estimate to three times it."""
    ratios, method, rows = np.linspace(0.5, 3, 251), methods(run)[-1], []
    for number, (name, law) in enumerate(STATISTIC_LAWS[: run.choose(2, quick=1)], start=6):
        sample = law.sample(N, seed=number)
        title = f"{name}: the {method} statistic of one simulated sample"
        with run.figure(f"figure_{number}", 1, 2, title, sharey=True) as axes:
            for axis, k in zip(axes.flat, (50, 100), strict=True):
                fit = jt.fit(sample, k=k)
                for aversion in (1.0, 1.1, 1.2):
                    target = premium(k, N, aversion)
                    values = fit.estimate(target) * ratios
                    curve = fit.statistic(target, values, method)
                    axis.plot(values, curve, label=f"aversion {aversion}")
                    concave = ratios[1:-1][np.diff(curve, 2) < 0]
                    rows.append([name, k, str(aversion), concave.min(initial=np.inf)])
                axis.axhline(stats.chi2.ppf(LEVEL, 1), color="tab:green", linewidth=0.8)
                axis.set(title=f"k = {k}", xlabel="premium", ylim=(0, 12))
            axes[0, 0].legend()
    run.table("convexity", ["law", "k", "aversion", "concave from (times the estimate)"], rows, 2)


def hill_figure(run: Run, number: int, name: str, claims: np.ndarray) -> None:
    """Figures 8 and 11."""
    ks = np.arange(10, 801)
    alpha = jt.fit(claims, k=ks).interval(lambda tail: tail.alpha, "normal")
    with run.figure(f"figure_{number}", title=name) as axes:
        axes[0, 0].fill_between(ks, alpha.low, alpha.high, color="lightgrey", label="95% interval")
        axes[0, 0].plot(ks, alpha.estimate, color="black", label="Hill's estimate")
        axes[0, 0].set(xlabel="k", ylabel="alpha", ylim=(0.5, 3))
        axes[0, 0].legend()


def interval_figure(
    run: Run, number: int, name: str, claims: np.ndarray, ks: np.ndarray, aversions: list[float]
) -> None:
    """Figures 9 and 12. An infinite end leaves a gap, and the table counts them."""
    fit, rows = jt.fit(claims, k=ks), []
    title = f"{name}: 90% intervals for the premium (left) and their lengths (right)"
    with run.figure(f"figure_{number}", len(aversions), 2, title) as axes:
        for (left, right), aversion in zip(axes, aversions, strict=True):
            target = premium(ks, claims.size, aversion)
            found = {method: fit.interval(target, method, LEVEL) for method in methods(run)}
            lengths = {method: one.high - one.low for method, one in found.items()}
            for method, interval in found.items():
                left.plot(ks, interval.low, ks, interval.high, **STYLES[method])
                right.plot(ks, lengths[method], label=method, **STYLES[method])
                length = lengths[method]
                shortest = np.isfinite(length) & (length == np.min(list(lengths.values()), axis=0))
                counts = (np.isinf(length).sum(), np.isnan(length).sum(), shortest.sum())
                rows.append([str(aversion), method, np.median(length), *counts])
            left.set(
                ylim=(0, 5 * np.median(found["normal"].estimate)), ylabel=f"aversion {aversion}"
            )
            right.set(yscale="log")
        axes[0, 1].legend()
        for axis in axes[-1]:
            axis.set(xlabel="k")
    header = [
        "aversion",
        "method",
        "median length",
        "infinite",
        "failed",
        f"shortest, of {ks.size}",
    ]
    run.table(f"lengths_{number}", header, rows)


def goodness_figure(run: Run, name: str, claims: np.ndarray) -> None:
    """Figure 10."""
    ks = np.arange(10, 801)
    statistic = jt.fit(claims, k=ks).goodness_of_fit().statistic
    with run.figure("figure_10", title=name) as axes:
        axes[0, 0].plot(ks, statistic, color="black")
        axes[0, 0].axhline(1.076, color="tab:red", linewidth=0.8, label="the paper's 5% point")
        axes[0, 0].set(xlabel="k", ylabel="Kolmogorov-Smirnov statistic")
        axes[0, 0].legend()
    print(f"{name}: the last k that the test accepts is {ks[statistic <= 1.076].max(initial=0)}")


def danish_figures(run: Run) -> None:
    """Figures 8 and 9."""
    try:
        name, claims = "Danish fire losses", jt.datasets.danish()
    except jt.DataError as error:
        print(f"Figures 8 and 9 are skipped: {error}")
        return
    hill_figure(run, 8, name, claims)
    interval_figure(run, 9, name, claims, np.arange(20, 251, 2), [1.0, 1.1, 1.2])


def main(run: Run) -> None:
    coverage_figures(run)
    # Infinite ends are expected at small k, and the tables count them.
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        retention_table(run)
        histogram_figures(run)
        curve_figures(run)
        if not run.quick:  # The last three figures run the same code.
            danish_figures(run)
        if (table := public_data("lossalae")) is not None:
            name, claims = "Liability expenses, $1,000", table["alae"] / 1000
        else:
            name, claims = "Simulated claims", jt.laws.Burr(gamma=1 / 1.45).sample(1009, seed=10)
        goodness_figure(run, name, claims)
        hill_figure(run, 11, name, claims)
        interval_figure(run, 12, name, claims, np.arange(100, 401, 2), [1.1, 1.2])


if __name__ == "__main__":
    launch(main)
