"""A whole job."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field, PrivateAttr, model_validator

from regional_hazard.errors import suggest
from regional_hazard.job.displacement import DisplacementSection
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.job.ground import GridSection, SlopesSection, ZonesSection
from regional_hazard.job.logic_tree import LogicTreeSection
from regional_hazard.job.outputs import OutputsSection
from regional_hazard.job.sampling import SamplingSection
from regional_hazard.job.section import Section
from regional_hazard.job.shaking import CorrelationSection, GroundMotionSection
from regional_hazard.job.sources import SourceSection
from regional_hazard.quantities.cell_layers import HAZARD_KEYS


class Job(Section):
    """A regional-hazard job."""

    title: str = ""
    """For the report."""
    seed: int = Field(0, ge=0, lt=2**63)
    grid: GridSection = GridSection()
    slopes: SlopesSection
    zones: ZonesSection | None = None
    sources: list[SourceSection] = []
    earthquake: EarthquakeSection | None = None
    """One event, in place of [[sources]]."""
    ground_motion: GroundMotionSection = GroundMotionSection()
    correlation: CorrelationSection = CorrelationSection()
    displacement: DisplacementSection = DisplacementSection(models=[])
    logic_tree: LogicTreeSection | None = None
    sampling: SamplingSection = SamplingSection()
    outputs: OutputsSection = OutputsSection()

    _origin: str = PrivateAttr("job")
    _folder: Path = PrivateAttr(Path())
    _branch_slopes: list[SlopesSection] = PrivateAttr([])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.sources) == (self.earthquake is not None):
            raise ValueError("give either [[sources]] or one [earthquake]")
        if not self.displacement.models and not (self.sources and self.outputs.shaking):
            raise ValueError('displacement.models is missing; for example [displacement] models = ["RS08"]')
        if self.earthquake is not None:
            for key, given in (
                ("logic_tree.sources", self.logic_tree and self.logic_tree.sources),
                ("outputs.area_disaggregation", self.outputs.area_disaggregation),
                ("outputs.shaking", self.outputs.shaking),
            ):
                if given:
                    raise ValueError(f"{key} needs [[sources]], not one [earthquake]")
        if self.outputs.area_disaggregation and not self.sampling.realizations:
            raise ValueError("outputs.area_disaggregation needs sampling.realizations")
        for branch in self.logic_tree.ground if self.logic_tree else ():
            for key in branch.slopes:
                if key in _SHARED_BY_BRANCHES:
                    raise ValueError(
                        f"logic_tree.ground '{branch.name}': {key} cannot differ between branches"
                    )
                if key not in SlopesSection.model_fields:
                    cause = suggest(key, SlopesSection.model_fields)
                    raise ValueError(f"logic_tree.ground '{branch.name}': unknown key {key}; {cause}")
        return self

    @property
    def origin(self) -> str:
        """The file's name, for messages."""
        return self._origin

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self._folder

    @property
    def branch_slopes(self) -> list[SlopesSection]:
        """[slopes] as each branch of logic_tree.ground has it."""
        return self._branch_slopes

    def input_files(self) -> list[Path]:
        return sorted(set(_paths([self, self.branch_slopes])))


class GroundJob(Section):
    """As much of a job as the maps of given records need."""

    grid: GridSection = GridSection()
    slopes: SlopesSection

    _origin: str = PrivateAttr("job")

    @property
    def origin(self) -> str:
        return self._origin

    def input_files(self) -> list[Path]:
        return sorted(set(_paths(self)))


def job_schema() -> dict[str, Any]:
    """The JSON Schema of a job file, with which editors complete and check its keys.

    Returns:
        The schema, ready for `json.dump`.

    Example:
        >>> import regional_hazard as rh
        >>> "slopes" in rh.job_schema()["properties"]
        True
    """
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Job.model_json_schema()}


# The branches share their shaking, and the meaning of an area ratio.
_SHARED_BY_BRANCHES = {*HAZARD_KEYS, "vs30_measured", "unstable"}


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        yield from _paths([item for _, item in value])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
