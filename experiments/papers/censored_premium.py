"""Tables 3.1 and 3.2 of the study of the proportional hazard premium under random censoring.

Burr losses are censored by Burr bounds, k is Reiss and Thomas's, and the retention is the
threshold. A third table sets the printed variance and the corrected one against simulation.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail.laws import Burr, Censored, Pareto

ETA, AVERSIONS = 0.25, np.array([1.0, 1.1])
PREMIUM = jt.Premium(retention="threshold", aversion=AVERSIONS)
TABLES = {0.1: "table_3_1", 0.25: "table_3_2"}
# By gamma, closed share and n: the true premium, mean estimate and RMSE at each aversion.
PRINTED = {
    (0.1, 0.4, 500): [(0.0175, 0.0274, 0.1372), (0.0237, 0.0429, 0.2012)],
    (0.1, 0.4, 1000): [(0.0174, 0.0197, 0.0616), (0.0236, 0.0339, 0.0863)],
    (0.1, 0.4, 1500): [(0.0170, 0.0158, 0.0146), (0.0233, 0.0233, 0.0203)],
    (0.1, 0.6, 500): [(0.0097, 0.0066, 0.0135), (0.0142, 0.0103, 0.0145)],
    (0.1, 0.6, 1000): [(0.0095, 0.0037, 0.0065), (0.0138, 0.0063, 0.0091)],
    (0.1, 0.6, 1500): [(0.0095, 0.0029, 0.0069), (0.0137, 0.0045, 0.0098)],
    (0.1, 0.8, 500): [(0.0062, 0.0014, 0.0049), (0.0093, 0.0026, 0.0074)],
    (0.1, 0.8, 1000): [(0.0062, 0.0008, 0.0055), (0.0092, 0.0014, 0.0078)],
    (0.1, 0.8, 1500): [(0.0060, 0.0006, 0.0054), (0.0090, 0.0010, 0.0079)],
    (0.25, 0.4, 500): [(0.0265, 0.0767, 0.3604), (0.0410, 0.1148, 0.8875)],
    (0.25, 0.4, 1000): [(0.0266, 0.0633, 0.1602), (0.0411, 0.1134, 0.4842)],
    (0.25, 0.4, 1500): [(0.0266, 0.0462, 0.0664), (0.0409, 0.0632, 0.0941)],
    (0.25, 0.6, 500): [(0.0196, 0.0229, 0.0965), (0.0310, 0.0222, 0.4596)],
    (0.25, 0.6, 1000): [(0.0197, 0.0119, 0.0133), (0.0317, 0.0203, 0.0236)],
    (0.25, 0.6, 1500): [(0.0199, 0.0093, 0.0140), (0.0316, 0.0152, 0.0196)],
    (0.25, 0.8, 500): [(0.0153, 0.0056, 0.0118), (0.0251, 0.0091, 0.0178)],
    (0.25, 0.8, 1000): [(0.0154, 0.0030, 0.0127), (0.0254, 0.0054, 0.0204)],
    (0.25, 0.8, 1500): [(0.0157, 0.0020, 0.0137), (0.0254, 0.0040, 0.0215)],
}
HEADER = [
    *("closed share", "n", "aversion", "printed truth", "printed estimate", "printed rmse"),
    *("median k", "truth", "estimate", "rmse", "median ratio", "not finite"),
    *("implied k", "median ratio there"),
]


def premiums(law: Any, implied: Any, sample: Any) -> Any:
    """The estimate and the truth at the chosen k, and their ratio at the implied one."""
    fit, other = sample.fit(k="reiss-thomas"), sample.fit(k=implied)
    ratio = other.estimate(PREMIUM) / law.true_value(PREMIUM, threshold=other.threshold)
    return fit.k, fit.estimate(PREMIUM), law.true_value(PREMIUM, threshold=fit.threshold), ratio


def implied_k(law: Any, n: int, printed: float) -> int:
    """How many of n claims are expected above the retention whose premium is the printed one."""
    retentions = np.geomspace(20, 0.2, 200)
    retention = np.interp(printed, law.true_value(jt.Premium(retention=retentions)), retentions)
    return max(1, round(n * law.law.survival(retention) * law.by.survival(retention)))


def cell(gamma: float, share: float, n: int, replicates: int) -> list[list[Any]]:
    law = Censored(Burr.from_eta(gamma, ETA), by=Burr.from_eta(gamma * share / (1 - share), ETA))
    printed = PRINTED[gamma, share, n]
    implied = implied_k(law, n, printed[0][0])
    statistic = Partial(premiums, law, np.int64(implied))
    k, estimates, truths, ratios = jt.simulate(law, statistic, n=n, replicates=replicates).values
    rows = []
    for column, aversion in enumerate(AVERSIONS):
        estimate, truth = estimates[:, column], truths[:, column]
        finite = np.isfinite(estimate)
        rmse = np.sqrt(np.mean((estimate - truth)[finite] ** 2))
        ours = truth.mean(), estimate[finite].mean(), rmse, np.nanmedian(estimate / truth)
        rows.append(
            [
                *(str(share), n, str(aversion), *printed[column], int(np.median(k)), *ours),
                *(int((~finite).sum()), implied, np.nanmedian(ratios[:, column])),
            ]
        )
    return rows


def log_error(law: Any, sample: Any) -> Any:
    fit = sample.fit(k=400)
    return jnp.log(fit.estimate(PREMIUM) / law.true_value(PREMIUM, threshold=fit.threshold))


def variances(run: Run, replicates: int) -> None:
    """k var(log premium) on Pareto laws, at n = 10,000 and k = 400."""
    gamma, rows = 0.25, []
    for p in (0.4, 0.6, 0.8):
        law = Censored(Pareto(gamma=gamma), by=Pareto(gamma=gamma * p / (1 - p)))
        study = jt.simulate(law, Partial(log_error, law), n=10_000, replicates=replicates)
        for r, std, error in zip(AVERSIONS, study.std, study.std_error, strict=True):
            gap = 1 - r * gamma
            # The printed variance is of the premium over u S(u)^(1/r), which is r gamma / gap.
            printed = (p * (2 - p) + r * (p - 1) / gap + r**2 * (1 - 2 * p) / (p * gap**2)) / r**2
            corrected = p / r**2 + 1 / (p * gap**2)
            rows.append([str(p), str(r), printed, corrected, 400 * std**2, 800 * std * error])
    header = ["closed share", "aversion", "printed", "corrected", "simulated", "its error"]
    run.table("variance", header, rows, digits=2)


def main(run: Run) -> None:
    replicates = run.choose(1000, quick=20)
    for gamma, name in TABLES.items():
        cells = [key for key in PRINTED if key[0] == gamma][: run.choose(9, quick=1)]
        run.table(name, HEADER, [row for key in cells for row in cell(*key, replicates)], digits=4)
    variances(run, replicates)


if __name__ == "__main__":
    launch(main)
