"""The largest of many complete claims, for a target that reaches only so far into the body.

The other claims matter by their number alone, so one binomial stands for all their hazards. An
interval is the same as from every row, and costs the same for any n.
"""

from dataclasses import replace
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._schemes.base import Shifted, logit_shift
from jaxtail._schemes.censored import CensoredSample, CensoredSplit
from jaxtail._schemes.complete import CompleteSample


@pytree
class UpperRows(CensoredSample):
    """``n`` counts all the claims. Below the last row the body means nothing."""

    @classmethod
    def of(cls, sample: CompleteSample, rows: int) -> Self:
        """From concrete claims, of which there are more than so many rows."""
        amounts = sample.amounts[:rows]
        if amounts.size < rows:
            assert sample.rest is not None
            amounts = CompleteSample.from_rows(np.append(amounts, sample.rest), rows=rows).amounts  # type: ignore[arg-type]
        upper = cls.from_sorted(amounts, np.ones(rows, bool), None, sample.n, sample.valid)  # type: ignore[arg-type]
        log_survival = upper.log_survival + np.log(rows / sample.n)
        return replace(upper, log_survival=log_survival, window=sample.window)

    def at(self, k: Array) -> "_UpperSplit":
        return _UpperSplit(self, k, None)


@pytree
class _UpperSplit(CensoredSplit):
    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        """The offset moves the logit of the share of claims that are among the rows."""
        rows, n = self.sample.amounts.size, self.sample.n
        within = super().shift(probability, jnp.zeros(()), hazards)
        normaliser = logit_shift(rows / n, offset)[1]
        change, body = offset - normaliser, within.body
        return Shifted(
            within.log_probability + change,
            body and replace(body, survival=body.survival * jnp.exp(change)),
            within.deviance + 2 * (n * normaliser - rows * offset),
        )
