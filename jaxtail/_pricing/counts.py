"""What the yearly counts say of the claim rate, and of the contagion.

A count with mean m has variance m + c m^2. One c serves every threshold and layer, and it comes
from all the claims that every year would have listed: the few largest cannot show it. With
Pearson's dispersion D on f degrees of freedom, f D / (1 + c / gain) is chi-square(f).
"""

from typing import Any, NamedTuple, Self

import numpy as np

from jaxtail._base.types import Floats
from jaxtail._numerics.order import namespace

_KNOWN = 1e12
# With fewer degrees of freedom the contagion has no mean, and a few draws would rule a mixture.
_LEAST_FREEDOM = 4


class Rate(NamedTuple):
    """Every leaf is a scalar.

    ``exposure`` is in years like the one priced. ``dispersion`` is Pearson's, on ``freedom``
    degrees of freedom, and each unit of it above 1 is ``gain`` of contagion. The contagion times
    ``concentration`` is what it adds to the variance of the log of the rate. Nothing is known
    of amounts below ``least``. Clusters of claims alone would give a contagion of ``clustered``.
    """

    exposure: Any
    dispersion: Any
    freedom: Any
    gain: Any
    concentration: Any
    least: Any
    clustered: Any = np.float64(0)

    @classmethod
    def known(cls, contagion: float, exposure: Floats, least: Any) -> Self:
        total, fixed = exposure.sum(), map(np.float64, (1 + contagion, _KNOWN, 1))
        return cls(total, *fixed, ((exposure / total) ** 2).sum(), least)  # type: ignore[call-arg]

    @classmethod
    def from_counts(cls, counts: Floats, exposure: Floats, least: Any, trends: Any = 0) -> Self:
        """``trends`` is how many slopes were fitted to these counts, and are in the exposure."""
        xp, shares = namespace(counts, exposure), exposure / exposure.sum()
        concentration, freedom = xp.sum(shares**2), xp.sum(shares > 0) - 1.0
        claims = xp.maximum(counts.sum(), 1.0)
        expected = claims * xp.where(shares > 0, shares, 1.0)
        pearson = xp.sum((shares > 0) * (counts - expected) ** 2 / expected)
        gain = freedom / (claims * xp.maximum(1 - concentration, 1e-9))
        freedom = xp.maximum(freedom - trends, 1.0)
        return cls(exposure.sum(), pearson / freedom, freedom, gain, concentration, least)

    def with_clusters(self, claims: Any, mean_size: Any) -> Self:
        """In a Poisson number of clusters, a count's variance is ``mean_size`` times its mean."""
        return self._replace(clustered=(mean_size - 1) * self.exposure / claims)

    def contagion(self, widening: Any = 1.0) -> Any:
        """The estimate, with the dispersion multiplied by ``widening``."""
        excess = self.dispersion * widening - 1
        return namespace(excess, self.clustered).maximum(self.gain * excess, self.clustered)

    def contagion_quantiles(self, shares: Floats) -> Floats:
        """Of its posterior, under a flat prior on its square root."""
        if self.freedom >= _KNOWN:
            return np.full(shares.shape, self.contagion())
        freedom = max(self.freedom, _LEAST_FREEDOM)
        # c = gain sinh(t)^2, so that one grid serves a contagion of any size.
        t = np.linspace(0, np.arcsinh(np.sqrt(self.dispersion)) + 6, 8001)
        dispersion = np.cosh(t) ** 2
        logs = (1 - freedom) / 2 * np.log(dispersion) - freedom * self.dispersion / dispersion / 2
        density = np.exp(logs - logs.max())
        below = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        contagion = self.gain * np.sinh(np.interp(shares * below[-1], below, t)) ** 2
        return np.maximum(contagion, self.clustered)
