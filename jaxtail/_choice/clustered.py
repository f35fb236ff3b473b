"""A deeper k for claims that come in clusters, so that the tail holds enough of those."""

from dataclasses import replace

from jaxtail._choice import Choice
from jaxtail._numerics.order import namespace
from jaxtail._schemes.base import SortedSample

MOST_GROWTH = 6


def deepened(choice: Choice, sample: SortedSample) -> Choice:
    """k grows by the number of claims in the tail that share a typical one's cluster."""
    if sample.clusters is None:
        return choice
    k, xp = choice.k, namespace(choice.k, sample.amounts)
    growth = xp.minimum(sample.clusters.mean_cluster_size(k), MOST_GROWTH)
    deeper = xp.minimum(xp.round(k * growth).astype(int), xp.count_nonzero(sample.amounts) // 2)
    return replace(choice, k=xp.maximum(k, deeper), most=choice.most and MOST_GROWTH * choice.most)
