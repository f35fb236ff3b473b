"""Any traceable statistic on many samples."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.text import aligned, number
from jaxtail._simulation.engine import Engine, cell_names, require_law, split_cells
from jaxtail._simulation.program import Program
from jaxtail._simulation.tally import Summary
from jaxtail.laws import Law
from jaxtail.laws._checks import whole
from jaxtail.laws._law import draw, seed_number, seed_words

_MOST_BYTES_KEPT = 2**26


def _field(name: str, doc: str) -> Any:
    return property(lambda self: getattr(self._summary, name), doc=doc)


@pytree
class Simulation:
    """The law of a statistic, from `simulate`.

    Every figure has the structure and shape of the statistic's output, and a Monte Carlo standard
    error under its name followed by ``_error``. ``mean``, ``std``, ``bias`` and ``rmse`` are over
    the finite replicates, and warn if that is not all of them.

    Attributes
    ----------
    n, replicates : int
    truth
        What ``bias`` and ``rmse`` are measured from, or None.
    """

    n: int = static()
    replicates: int = static()
    truth: Any
    _summary: Summary
    _values: Any

    failed = _field("failed", "The number of replicates that gave NaN.")
    infinite = _field("infinite", "The number of replicates that gave an infinite value.")
    median = _field("median", "The median of the replicates that did not fail.")
    median_error = _field("median_error", "The Monte Carlo error of the median.")
    mean_error = _field("mean_error", "The Monte Carlo error of the mean.")
    bias_error = _field("mean_error", "The Monte Carlo error of the bias.")
    std_error = _field("std_error", "The Monte Carlo error of the standard deviation.")

    @property
    def values(self) -> Any:
        """Every replicate's output, along a new first axis."""
        if self._values is None:
            raise ArgumentError("the replicates were summarised but not kept; pass keep=True")
        return self._values

    @property
    def mean(self) -> Any:
        """The mean."""
        return self._finite_only("mean").mean

    @property
    def std(self) -> Any:
        """The standard deviation."""
        return self._finite_only("std").std

    @property
    def bias(self) -> Any:
        """The mean less the truth."""
        self._require_truth()
        return jax.tree.map(np.subtract, self._finite_only("bias").mean, self.truth)

    @property
    def rmse(self) -> Any:
        """The root of the mean squared distance from the truth."""
        self._require_truth()
        return self._finite_only("rmse").rmse

    @property
    def rmse_error(self) -> Any:
        """The Monte Carlo error of the RMSE."""
        self._require_truth()
        return self._summary.rmse_error

    def _require_truth(self) -> None:
        if self.truth is None:
            raise ArgumentError("bias and rmse need a true value; pass truth= to jt.simulate")

    def _finite_only(self, name: str) -> Summary:
        warn_left_out(name, jax.tree.map(np.add, self.failed, self.infinite), self.replicates)
        return self._summary

    def __repr__(self) -> str:
        summary = self._summary
        figures = {
            "mean": (summary.mean, summary.mean_error),
            "std": (summary.std, summary.std_error),
            "median": (summary.median, summary.median_error),
        }
        if self.truth is not None:
            bias = jax.tree.map(np.subtract, summary.mean, self.truth)
            figures["bias"] = (bias, summary.mean_error)
            figures["rmse"] = (summary.rmse, summary.rmse_error)
        labels = cell_names(summary.mean)
        columns = [(_flat(value), _flat(error)) for value, error in figures.values()]
        counts = [_flat(self.failed), _flat(self.infinite)]
        rows = [
            [
                labels[cell],
                *(with_error(value[cell], error[cell]) for value, error in columns),
                *(f"{count[cell]:,}" for count in counts),
            ]
            for cell in spread(len(labels))
        ]
        lines = [
            f"{self.replicates:,} replicates of n = {self.n:,}; Monte Carlo errors in brackets",
            aligned([["", *figures, "failed", "infinite"], *rows]),
        ]
        if len(rows) < len(labels):
            lines.append(
                f"{len(rows)} of {len(labels):,} outputs shown; over all of them, "
                f"{counts[0].sum():,} values failed and {counts[1].sum():,} are infinite"
            )
        return "\n".join(lines)


def _flat(tree: Any) -> np.ndarray:
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def spread(count: int, most: int = 12) -> list[int]:
    """At most ``most`` evenly spaced positions, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def with_error(value: float, error: float) -> str:
    """A figure and its Monte Carlo error."""
    return f"{number(value)} ({number(error, 2)})"


def warn_left_out(name: str, counts: Any, replicates: int) -> None:
    """Say so when a moment is read that had to leave replicates out."""
    if most := _flat(counts).max():
        warn(
            f"{name} leaves out failed or infinite replicates, up to {most:,} of {replicates:,}; "
            "report their counts beside it, or use a median",
            ResultWarning,
        )


@dataclass(frozen=True)
class _Kernel:
    n: int
    top: int | None

    def __call__(self, arguments: Any, replicate: jax.Array) -> Any:
        law, words, statistic = arguments
        output = statistic(draw(law, words, replicate, self.n, self.top))
        return jax.tree.map(jnp.asarray, output)


def simulate(
    law: Law,
    statistic: Callable[[Any], Any],
    *,
    n: int,
    replicates: int = 1000,
    seed: Any = 0,
    truth: Any = None,
    top: int | None = None,
    keep: bool | None = None,
    chunk: int | None = None,
    devices: Sequence[Any] | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Apply a statistic to many samples from a law, and summarise the results.

    Replicate ``i`` is ``law.sample(n, seed=seed, replicate=i)``, wherever it is computed.

    Parameters
    ----------
    law : jaxtail.laws.Law
    statistic : callable
        A traceable function of one sample, returning an array or a pytree of arrays, with NaN for
        a failure. It runs in float64. The sample is an array, or a `jaxtail.laws.Sample` if the law
        is censored or truncated. The bound arguments of a `jax.tree_util.Partial` are traced, so
        changing them compiles nothing new.
    n : int
        The rows in a sample, counted before any truncation.
    replicates : int
    seed : int or JAX key
    truth : float, array, target or pytree of them, optional
        What the statistic estimates; it gives the result a bias and an RMSE.
    top : int, optional
        Give the statistic only the ``top`` largest rows, sorted downwards. Most complete laws draw
        them directly, at a cost that does not depend on ``n``.
    keep : bool, optional
        Whether to keep every replicate as ``values``. By default they are kept up to 64 MB.
    chunk : int, optional
        The replicates vectorised together on each device; by default, what suits its memory.
    devices : list of JAX devices, optional
        By default all the local ones.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Workers to run the chunks.
    checkpoint : path, optional
        A file that is updated every ten seconds and on an interrupt. The same call resumes from it.
    progress : bool, optional
        Whether to draw a progress bar; by default, when standard error is a terminal.

    Returns
    -------
    Simulation

    Examples
    --------
    Hill's estimator on a Pareto law is unbiased, with standard deviation ``gamma / sqrt(k)``:

    >>> import jax.numpy as jnp
    >>> import jaxtail as jt
    >>> def hill(largest):
    ...     return jnp.log(largest[:-1] / largest[-1]).mean()
    >>> study = jt.simulate(jt.laws.Pareto(gamma=0.5), hill, n=1000, top=101, truth=0.5)
    >>> print(study.mean.round(2), study.rmse.round(2))
    0.5 0.05
    """
    require_law(law)
    if not callable(statistic):
        raise ArgumentError(f"statistic must be a function of one sample; got {statistic!r}")
    n = whole(n, "n", most=2**53 if top is not None else 2**32 - 2)
    top = None if top is None else whole(top, "top", most=n)
    engine = Engine(replicates, chunk, devices, executor, checkpoint, progress)
    if not isinstance(statistic, jax.tree_util.Partial):
        statistic = jax.tree_util.Partial(statistic)
    try:
        program = engine.prepare(_Kernel(n, top), (law, seed_words(seed), statistic))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise ArgumentError(
            "the statistic cannot be traced: write it with jax.numpy, with jnp.where in place of "
            f"`if` and of boolean indexing ({str(error).splitlines()[0]})"
        ) from error
    sizes = [math.prod(leaf.shape) for leaf in program.outputs]
    if not sum(sizes) or any(leaf.dtype.kind not in "biuf" for leaf in program.outputs):
        raise ArgumentError("the statistic must return real numbers, or a pytree of them")
    truths = None if truth is None else _truth_cells(law, truth, program)
    if keep is None:
        keep = 8 * sum(sizes) * engine.replicates <= _MOST_BYTES_KEPT
    settings = {"function": "simulate", "law": law, "n": n, "top": top, "seed": seed_number(seed)}
    record = engine.run(program, settings, bool(keep))
    summary = record.tally.finish(0.0 if truths is None else truths)
    return Simulation(
        n,
        engine.replicates,
        None if truths is None else split_cells(program, truths),
        Summary(*(split_cells(program, cells) for cells in summary)),
        program.structure.unflatten([to_host(leaf) for leaf in record.kept]) if keep else None,
    )


def _truth_cells(law: Law, truth: Any, program: Program) -> np.ndarray:
    """One true value for each cell of the output."""
    truth = jax.tree.map(
        lambda item: law.true_value(item) if callable(item) else item, truth, is_leaf=callable
    )
    try:
        if isinstance(truth, list | tuple) and jax.tree_util.treedef_is_leaf(program.structure):
            truth = np.asarray(truth, dtype=float)
        leaves = jax.tree.leaves(
            jax.tree.broadcast(truth, program.structure.unflatten(program.outputs))
        )
        pairs = zip(leaves, program.outputs, strict=True)
        return _flat([np.broadcast_to(np.asarray(one, float), leaf.shape) for one, leaf in pairs])
    except (ValueError, TypeError) as error:
        shapes = program.structure.unflatten([leaf.shape for leaf in program.outputs])
        raise ArgumentError(
            f"truth must be one number or target, or match the statistic's output, shaped {shapes}"
        ) from error
