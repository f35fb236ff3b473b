"""Figures 1 to 5 of Bladt, Goegebeur and Guillou (2025), on tail moments under censoring.

The theft claims of Figures 4 and 5 are private. Simulated claims of the same number stand in, and
so do public marine claims where they are present.
"""

import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxtail as jt
from experiments.common import Run, launch, public_data
from jaxtail.laws import Burr, Censored

N = 500
LOSSES = Burr.from_phi_tau(1, 5)
BOUND_GAMMAS = {"5%": 3.8, "10%": 1.8, "20%": 0.8}
EXCEEDANCES, ORDERS = np.array([1, 1, 1 / 1.5, 1 / 1.5]) / N, np.array([1.0, 2.0, 1.0, 2.0])
# The paper's name for each tail moment: its estimator, colour and line.
LINES = {
    "(c,1)": ("likelihood", "tab:orange", ":"),
    "(c,2)": ("kaplan-meier", "tab:blue", "-"),
    "(cb,1)": ("extended-pareto", "tab:green", "-."),
    "(cb,2)": ("reduced-bias", "tab:red", "--"),
}


def moment(name: str, fit: Any, order: Any, exceedance: Any) -> Any:
    if name != "(cb,1)":
        empirical = name.endswith("2)")
        return fit.estimate(jt.TailMoment(order=order, exceedance=exceedance, empirical=empirical))
    # The paper keeps only the index of the extended Pareto fit; jt.TailMoment would use its law.
    quantile = fit.threshold * (fit.tail_probability / exceedance) ** fit.gamma
    gap = 1 - order * fit.gamma
    with np.errstate(divide="ignore"):
        return quantile**order / abs(gap * (gap > 0))


def draw(axes: Any, name: str, k: Any, values: Any) -> None:
    axes.plot(k, values, color=LINES[name][1], linestyle=LINES[name][2], label=name)


def simulation_figures(run: Run, names: list[str]) -> None:
    k = run.choose(np.r_[10:100:10, 100:N:20], quick=np.array([50, 100, 200]))
    truths = LOSSES.true_value(jt.TailMoment(order=ORDERS, exceedance=EXCEEDANCES))

    def statistic(sample: Any) -> Any:
        fits = {name: sample.fit(k=k, estimator=LINES[name][0]) for name in names}
        return jnp.stack(
            [moment(*one, ORDERS[:, None], EXCEEDANCES[:, None]) for one in fits.items()]
        )

    rows = []
    designs = list(BOUND_GAMMAS.items())[: run.choose(3, quick=1)]
    for figure, (censored, gamma) in enumerate(designs, start=1):
        law = Censored(LOSSES, by=Burr.from_phi_tau(1 / gamma, 1))
        values = jt.simulate(law, statistic, n=N, replicates=run.choose(1000, quick=10)).values
        finite = np.ma.masked_invalid(values)
        means, lost = finite.mean(axis=0), np.ma.count_masked(finite, axis=0)
        squares = ((finite - truths[None, None, :, None]) ** 2).mean(axis=0)
        # A mean over the few estimates that survive would flatter the estimator.
        means[lost > 0.1 * len(values)] = squares[lost > 0.1 * len(values)] = np.ma.masked
        title = f"{censored} censored: the finite estimates, where they are at least 90%"
        with run.figure(f"figure_{figure}", 4, 2, title, sharex=True) as axes:
            for panel, ((left, right), truth) in enumerate(zip(axes, truths, strict=True)):
                label = f"order {ORDERS[panel]:g} at 1/{1 / EXCEEDANCES[panel]:.0f}"
                for line, name in enumerate(names):
                    draw(left, name, k, means[line, panel])
                    draw(right, name, k, squares[line, panel])
                    mse, at = squares[line, panel], np.searchsorted(k, [50, 100, 200])
                    rows.append(
                        [
                            *(censored, label, name, mse.min(), k[mse.argmin()], *mse[at]),
                            int(lost[line, panel, at].max()),
                        ]
                    )
                left.axhline(truth, color="black", linewidth=0.8)
                left.set(ylabel=f"mean, {label}", ylim=(0.6 * truth, 2 * truth))
                least = squares[:, panel].min()
                right.set(ylabel="MSE", yscale="log", ylim=(0.7 * least, 300 * least))
            axes[0, 0].legend()
            axes[-1, 0].set_xlabel("k")
            axes[-1, 1].set_xlabel("k")
    header = ["censored", "moment", "estimator", "least MSE", "at k"]
    header += ["MSE, k = 50", "k = 100", "k = 200", "most not finite at these k"]
    run.table("mean_squared_errors", header, rows)


def exploration_figure(run: Run, source: str, title: str, amounts: Any, censored: Any) -> None:
    """Figure 4: the claims in order of arrival, their quantile plot, and the share closed."""
    points = jt.pareto_quantiles(amounts, censored=censored)
    share = jt.closed_share(amounts, censored=censored, k=range(1, min(amounts.size // 2, 5000)))
    large = amounts > share.threshold[-1]
    with run.figure(f"figure_4_{source}", 1, 3, title) as ((arrival, quantiles, closed),):
        for flag, label, style in ((False, "closed", "k."), (True, "open", "r^")):
            shown = np.flatnonzero(large & (censored == flag))
            ranked = (points.censored == flag) & (points.amount > share.threshold[-1])
            arrival.semilogy(shown, amounts[shown], style, markersize=3, label=label)
            position = points.exponential_quantile[ranked], points.log_amount[ranked]
            quantiles.plot(*position, style, markersize=3)
        arrival.set(xlabel="order of arrival", ylabel="amount, of the larger claims")
        arrival.legend()
        quantiles.set(xlabel="-log Kaplan-Meier survival", ylabel="log amount")
        closed.plot(share.k, share.share)
        closed.fill_between(share.k, share.low, share.high, alpha=0.2)
        closed.axhline(0.5, color="black", linewidth=0.8)
        closed.set(xlabel="k", ylabel="share of the top k that is closed", ylim=(0, 1.02))


def path_figure(
    run: Run, source: str, title: str, claims: Any, names: list[str], order: float, law: Any = None
) -> None:
    """Figure 5: the four indices, and their tail moments at 1/n and 1/(1.5 n)."""
    (amounts, censored), n = claims, claims[0].size
    k = np.linspace(20, min(n // 2, 5000), run.choose(60, quick=4)).astype(int)
    exceedances = np.array([[1 / n], [1 / (1.5 * n)]])
    with run.figure(f"figure_5_{source}", 1, 3, title) as ((index, *panels),):
        for name in names:
            # These are point estimates along a whole path; a failure shows as a gap in its line.
            with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
                fit = jt.fit(amounts, censored=censored, k=k, estimator=LINES[name][0])
                moments = moment(name, fit, order, exceedances)
            draw(index, name, k, fit.gamma)
            for axes, values in zip(panels, moments, strict=True):
                draw(axes, name, k, values)
        index.set(xlabel="k", ylabel="gamma")
        index.legend()
        for axes, exceedance, label in zip(panels, exceedances, ("1/n", "1/(1.5 n)"), strict=True):
            axes.set(xlabel="k", ylabel=f"tail moment of order {order:g} at {label}", yscale="log")
            if law is not None:
                truth = law.true_value(jt.TailMoment(order=order, exceedance=exceedance[0]))
                axes.axhline(truth, color="black", linewidth=0.8)
                index.axhline(law.gamma, color="black", linewidth=0.8)


def main(run: Run) -> None:
    names = run.choose(list(LINES), quick=["(cb,2)"])
    simulation_figures(run, names)

    # As the paper reports of its claims: gamma near 0.4, 98% closed, and a slow approach to Pareto.
    law = Censored(Burr(gamma=0.4, second_order=-0.5), by=Burr(gamma=19.6, second_order=-20))
    sample = law.sample(run.choose(106_299, quick=500), seed=1)
    claims, title = (sample.values, sample.censored), "Simulated claims"
    exploration_figure(run, "simulated", title, *claims)
    path_figure(run, "simulated", title, claims, names, 1.0, law)

    if not run.quick and (marine := public_data("fremarine")) is not None:
        marine = np.sort(marine[marine["paid"] > 0], order="occurred")
        claims, title = (marine["paid"], marine["censored"] == 1), "French marine claims, paid"
        exploration_figure(run, "marine", title, *claims)
        # Their gamma is near 1, so the theory allows only a low order.
        path_figure(run, "marine", title, claims, names, 0.25)


if __name__ == "__main__":
    launch(main)
