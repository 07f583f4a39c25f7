"""How a box sums components at its nodes, and turns the sums into curves for a ladder of critical accelerations."""

from typing import Protocol

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard.curves.components import Components, SiteSet
from regional_hazard.hazard.curves.integrands import Integrand, Sliding
from regional_hazard.hazard.curves.ky_ladder import KyLadder


class NodeSums(Protocol):
    """Sums add, so those of several batches of ruptures can be turned into curves together."""

    def zeros(self, sites: SiteSet) -> Array: ...

    def add(self, components: Components, weight: float, sites: SiteSet, sums: Array) -> None: ...

    def probe(self, sites: SiteSet, sums: Array) -> np.ndarray:
        """Some of the curves' rates, [sites, probes], on the host."""

    def add_curves(self, sites: SiteSet, sums: Array, curves: Array) -> None:
        """To `curves` [sites, ky nodes, levels]."""


class PlainSums:
    """The curves themselves, by the plain integral at every node and critical acceleration."""

    def __init__(self, backend: Backend, integrand: Integrand, ladder: KyLadder) -> None:
        self._backend, self._integrand = backend, integrand
        levels = np.arange(len(integrand.levels.ln))
        probed = integrand.levels.probed if isinstance(integrand, Sliding) else levels
        self._ky_g = backend.to_device(ladder.ky_g)
        self._probed = backend.to_device(ladder.probed_columns(len(levels), probed))

    def zeros(self, sites: SiteSet) -> Array:
        return self._backend.xp.zeros(
            (len(sites), len(self._ky_g), len(self._integrand.levels.ln)), np.float32
        )

    def add(self, components: Components, weight: float, sites: SiteSet, sums: Array) -> None:
        self._integrand.add(components, weight, sites.ground, self._ky_g, sums)

    def probe(self, sites: SiteSet, sums: Array) -> np.ndarray:
        return self._backend.to_host(sums.reshape(len(sites), -1)[:, self._probed])

    def add_curves(self, sites: SiteSet, sums: Array, curves: Array) -> None:
        curves += sums
