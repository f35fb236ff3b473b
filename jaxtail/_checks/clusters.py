"""Errors and warnings about claims that come in clusters."""

import numpy as np

from jaxtail._base.errors import DataError, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.types import Counts
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.clusters import FEWEST_CLUSTERS, Clusters

# Of clusters of equal size. With fewer, 90% intervals cover less than about 85%.
_ENOUGH = 12
_REMEDY = "choose a larger k, or smaller clusters if they are still independent of one another"
_TOO_FEW = f"the tail holds fewer than {FEWEST_CLUSTERS} clusters, too few to tell how they vary"
NO_INTERVAL = f"{_TOO_FEW}, so there is no interval; {_REMEDY}"


def refuse_few_clusters(fit: FittedPath, subject: str) -> None:
    clusters = fit.sample.clusters
    if clusters is not None and clusters.distinct[fit.k] < FEWEST_CLUSTERS:
        raise DataError(f"{subject} needs the error of the fit, but {_TOO_FEW}; {_REMEDY}")


def reasons_for_clusters(sample: SortedSample, k: Counts) -> dict[Status, str]:
    clusters = sample.clusters
    if clusters is None or np.min(np.asarray(clusters.distinct)[k]) >= FEWEST_CLUSTERS:
        return {}
    return {Status.NO_VARIANCE: NO_INTERVAL}


def warn_of_few_clusters(clusters: Clusters | None, k: int) -> None:
    if clusters is None:
        return
    count, worth = int(clusters.distinct[k]), k / float(clusters.mean_cluster_size(k))
    if worth < min(_ENOUGH, 0.8 * k):
        uneven = f", which weigh as {worth:.2g} equal ones" * (worth < 0.8 * count)
        result = "there are no intervals" if count < FEWEST_CLUSTERS else "intervals are rough"
        warn(
            f"the top {k:,} claims come from only {count:,} cluster{'s' * (count > 1)}{uneven}, so "
            f"{result}; {_REMEDY}",
            TheoryWarning,
        )
