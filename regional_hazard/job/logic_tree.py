"""The [logic_tree] section."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from regional_hazard.job.section import Section, check_unique

Weight = Annotated[float, Field(gt=0, le=1)]


class Branch(Section):
    name: str = Field(min_length=1)
    weight: Weight


class SourceBranch(Branch):
    sources: list[str]
    """Names of [[sources]] entries. An entry that no branch names belongs to all of them."""


class GroundBranch(Branch):
    slopes: dict[str, Any] = {}
    """Keys of [slopes] that differ on this branch."""


class LogicTreeSection(Section):
    """Alternatives whose spread is reported. The weights in [ground_motion] are branches too."""

    sources: list[SourceBranch] = []
    ground: list[GroundBranch] = []
    displacement: dict[str, Weight] = {}
    """Weights by model. The results gain a model called "weighted"."""
    fractiles: Annotated[
        list[Annotated[float, Field(gt=0, lt=1)]],
        Field(max_length=16),
        AfterValidator(lambda v: sorted(set(v))),
    ] = [0.16, 0.5, 0.84]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique("sources", [branch.name for branch in self.sources])
        check_unique("ground", [branch.name for branch in self.ground])
        for key, weights in (
            ("sources", [branch.weight for branch in self.sources]),
            ("ground", [branch.weight for branch in self.ground]),
            ("displacement", list(self.displacement.values())),
        ):
            # Wide enough for thirds written as 0.333.
            if weights and abs(sum(weights) - 1) > 0.005:
                raise ValueError(f"{key}: the weights sum to {sum(weights):g}, not 1")
        return self
