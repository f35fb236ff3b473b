"""The rows of a sample that its resamples are made from."""

from dataclasses import replace

from jaxtail._base.boundary import padded_size, run
from jaxtail._questions.kernels import (
    Shared,
)
from jaxtail._questions.path import FittedPath
from jaxtail._questions.resampling import Resampling, with_room

# The default estimator reads no further below its threshold than this many times k.
_DEEPEST_TREND = 70


def for_resampling(path: FittedPath, resampling: Resampling, tail_only: bool) -> Shared:
    """Every row, unless complete claims are to be drawn again only above the threshold."""
    sample, rows = path.sample, resampling.window
    if sample.is_clustered:
        sample = run(with_room, sample.whole())
    elif not (tail_only and sample.is_complete):
        sample = sample.whole()
    elif path.estimator.needs_every_row:
        sample = sample.resized(min(sample.amounts.size, padded_size(_DEEPEST_TREND * rows)))
    else:
        sample = sample.resized(rows)
    estimator = path.estimator.for_sample(replace(sample, window=rows))
    return sample.windowed(rows), estimator
