"""Sites on the device, with all that the ground-motion models make of a site alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends import Array, Backend
from regional_hazard.shaking.formulas import load
from regional_hazard.shaking.model import GroundMotionModel
from regional_hazard.shaking.periods import Lookup, Periods


@dataclass(frozen=True)
class Prepared:
    """One model and measure at these sites."""

    formula: int
    table: Array
    lookup: Lookup
    terms: Array
    """What the formula makes of each site alone."""

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that the kernels `site_terms` and `moments` have in common."""
        lookup = self.lookup
        periods = {
            "per_site": lookup.per_site,
            "rows": lookup.rows,
            "fractions": lookup.fractions,
            "order": lookup.order,
        }
        return {
            "formula": self.formula,
            "table": self.table,
            **periods,
            "sites": self.terms.shape[-1],
            "terms": self.terms,
        }


class Sites:
    """A NaN Vs30 is nodata. A basin depth that is None or NaN takes each model's own default."""

    def __init__(
        self,
        backend: Backend,
        vs30_m_s: ArrayLike,
        *,
        vs30_measured: ArrayLike = False,
        z1_m: ArrayLike | None = None,
        z25_km: ArrayLike | None = None,
    ) -> None:
        soils = np.empty((4, np.size(vs30_m_s)), np.float32)
        for plane, values in zip(soils, (vs30_m_s, vs30_measured, z1_m, z25_km), strict=True):
            plane[:] = np.nan if values is None else np.ravel(values)
        self._backend = backend
        self._soils = backend.to_device(soils)
        self._prepared: dict[Any, Prepared] = {}

    def __len__(self) -> int:
        return self._soils.shape[1]

    def prepared(self, model: GroundMotionModel, kind: str, period_s: float | Periods) -> Prepared:
        """Worked out on first use, and kept."""
        key = (model, kind, period_s) if kind == "SA" else (model, kind)
        if key not in self._prepared:
            if not isinstance(period_s, Periods):
                lookup = Lookup.of(self._backend, *model.locate(kind, period_s))
            elif kind == "SA" and len(period_s) == len(self):
                lookup = period_s.lookup(model)
            else:
                raise ValueError(f"{len(period_s)} periods do not suit {kind} at {len(self)} sites")
            self._prepared[key] = self.prepare(model, lookup)
        return self._prepared[key]

    def prepare(self, model: GroundMotionModel, lookup: Lookup) -> Prepared:
        backend, count = self._backend, len(self)
        loaded = load(backend, model)
        terms = backend.xp.empty((lookup.sides, loaded.formula.site_terms, count), np.float32)
        prepared = Prepared(loaded.formula.number, loaded.table, lookup, terms)
        backend.launch(
            "ground_motion.site_terms",
            lookup.sides * count,
            **prepared.arguments,
            sides=lookup.sides,
            soils=self._soils,
        )
        return prepared
