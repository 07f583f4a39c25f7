"""Every figure of a result, by the section of the report that holds it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from regional_hazard.report.area_figures import area_curves, overview, zone_curves
from regional_hazard.report.atlas import Atlas
from regional_hazard.report.disaggregation import disaggregations
from regional_hazard.report.gallery import Gallery
from regional_hazard.report.geography import Geography
from regional_hazard.report.layers import Detail
from regional_hazard.report.map_figures import map_galleries
from regional_hazard.report.result import Result
from regional_hazard.report.site_figures import site_curves

if TYPE_CHECKING:
    import xarray


class Figures:
    def __init__(self, dataset: "xarray.Dataset", detail: Detail, threads: int) -> None:
        self.result = result = Result(dataset)
        self.geography = geography = Geography(result)
        self.atlas = atlas = Atlas(result, geography, detail, threads)
        self.sections: dict[str, Iterator[Gallery]] = {
            "overview": overview(result, geography),
            "displacement": map_galleries(result, atlas, "displacement"),
            "shaking": map_galleries(result, atlas, "shaking"),
            "ground": map_galleries(result, atlas, "ground"),
            "area": area_curves(result),
            "zones": zone_curves(result),
            "sites": site_curves(result, geography, atlas),
            "disaggregation": disaggregations(result),
        }
        """Each is worked out when it is read, and can be read once."""
