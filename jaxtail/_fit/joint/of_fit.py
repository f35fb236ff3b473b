"""Several targets of one fit, as one estimand whose last axis runs over all their elements."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from jaxtail._base.boundary import is_traced, module_for
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import common_shape, map_varying, pytree
from jaxtail._base.results import Interval
from jaxtail._base.status import Status
from jaxtail._base.types import Floats, Method, Statuses
from jaxtail._execution.joint import ask_correlation
from jaxtail._fit.base import EndsWithStatus, Estimand, WithStatus
from jaxtail._fit.estimand import FitEstimand
from jaxtail._fit.joint.delta import NamedInterval
from jaxtail._intervals.simultaneous import require_few
from jaxtail._questions.path import FittedPath
from jaxtail._questions.resampling import Resampling
from jaxtail._targets.base import Target


@pytree
class JointEstimand(Estimand):
    path: FittedPath
    targets: tuple[Target, ...]
    resampling: Resampling | None = None

    @classmethod
    def of(cls, path: FittedPath, targets: Sequence[Target]) -> Self:
        joint = cls(path, tuple(targets))
        require_few(sum(map(math.prod, joint._shapes)))
        return joint

    @property
    def _parts(self) -> list[FitEstimand]:
        return [FitEstimand(self.path, target, self.resampling) for target in self.targets]

    @property
    def _shapes(self) -> list[tuple[int, ...]]:
        return [common_shape((self.path.k, target)) for target in self.targets]

    def _pieces(self, whole: Any) -> Iterator[Any]:
        """Each target's part of an array whose last axis runs over the elements, in its shape."""
        start, lead = 0, np.shape(whole)[:-1]
        for shape in self._shapes:
            yield whole[..., start : start + math.prod(shape)].reshape(lead + shape)
            start += math.prod(shape)

    def _joined(self, pieces: Sequence[Any], lead: tuple[int, ...] = ()) -> Any:
        xp, pairs = module_for(pieces), zip(pieces, self._shapes, strict=True)
        flat = [xp.broadcast_to(one, lead + shape).reshape(*lead, -1) for one, shape in pairs]
        return xp.concatenate(flat, axis=-1)

    def margin(self, place: int) -> FitEstimand:
        """One element alone."""
        starts = np.cumsum([0, *map(math.prod, self._shapes)])
        which = int(np.searchsorted(starts, place, side="right")) - 1
        target, shape, place = self.targets[which], self._shapes[which], place - int(starts[which])

        def element(leaf: Any) -> Any:
            return module_for(leaf).broadcast_to(leaf, shape).ravel()[place] if shape else leaf

        parts = self.path.k, self.path.threshold, self.path.estimate, target
        k, threshold, estimate, target = map_varying(element, parts)
        return FitEstimand(replace(self.path, k=k, threshold=threshold, estimate=estimate), target)

    @property
    def k(self) -> Any:
        return self._joined([self.path.k] * len(self.targets))

    @property
    def names(self) -> tuple[str, ...]:
        """The target of each element, with a position in brackets if several share it."""
        own = [
            type(one).__name__ if is_traced(one) or one._arrays() else repr(one)
            for one in self.targets
        ]
        names = [
            name for name, shape in zip(own, self._shapes, strict=True) for _ in np.ndindex(shape)
        ]
        total, seen = Counter(names), Counter[str]()
        for place, name in enumerate(names):
            names[place] = f"{name}[{seen[name]}]" if total[name] > 1 else name
            seen[name] += 1
        return tuple(names)

    @property
    def arguments(self) -> dict[str, Floats]:
        """Those that are arrays; NaN for a target that lacks one."""
        arrays = [part.arguments() for part in self._parts]
        names = dict.fromkeys(name for own in arrays for name in own)
        return {name: self._joined([own.get(name, np.nan) for own in arrays]) for name in names}

    @property
    def per(self) -> str | None:
        bases = {basis for part in self._parts if (basis := part.per())}
        return " or per ".join(sorted(bases)) or None

    def errors(self) -> tuple[Floats, Floats, Statuses]:
        """The estimates, their standard errors and their statuses."""
        if "normal" not in self.methods():
            raise ArgumentError(
                f"the {self.path.estimator.name} estimator is far from normal, so it has no "
                "covariance; ask for each target's own interval"
            )
        value, _, _, status, error = self.ends(np.float64(0.95), "normal")  # type: ignore[arg-type]
        return value, error, status * (status != Status.OUT_OF_RANGE)  # type: ignore[return-value]

    def correlation(self, figures: Floats) -> Floats:
        """NaN for an estimate whose figure is."""
        xp = module_for(found := ask_correlation(self.path, self.targets), figures)
        failed = xp.isnan(figures)
        return xp.where(failed[:, None] | failed[None, :], np.nan, found)

    def methods(self) -> tuple[Method, ...]:
        first, *others = (part.methods() for part in self._parts)
        return tuple(name for name in first if all(name in own for own in others))

    def subject(self) -> str:
        return " and ".join(part.subject() for part in self._parts)

    def value(self) -> WithStatus:
        values, statuses = zip(*(part.value() for part in self._parts), strict=True)
        return self._joined(values), self._joined(statuses)

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        lead, levels = np.shape(level)[:-1], [level] * len(self.targets)
        if np.ndim(level):
            shape = common_shape((level, self.k))
            levels = list(self._pieces(module_for(level).broadcast_to(level, shape)))
        found = [part.ends(own, method) for part, own in zip(self._parts, levels, strict=True)]
        return tuple(self._joined(column, lead) for column in zip(*found, strict=True))

    def curve(self, values: Floats, method: Method) -> WithStatus:
        found = [part.curve(values, method) for part in self._parts]
        return tuple(  # type: ignore[return-value]
            module_for(column).concatenate([one.reshape(-1, *np.shape(values)) for one in column])
            for column in zip(*found, strict=True)
        )

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        if not is_traced(status):
            worst = np.max(status, axis=tuple(range(-trailing_axes, 0)))
            for part, own in zip(self._parts, self._pieces(worst), strict=True):
                part.warn(figure, own)

    def advise(self, status: Statuses, ends: tuple[Floats, Floats] | None) -> None:
        for part in self._parts:
            part.advise(status, None)

    def labelled(self, *fields: Any, method: Method) -> Interval:
        labels: Any = {"names": self.names, "_arguments": self.arguments, "per": self.per}
        return NamedInterval(*fields, k=self.k, method=method, **labels)  # type: ignore[misc]
