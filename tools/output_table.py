"""Rewrites the table of variables in docs/outputs.md from their declarations: `python -m tools.output_table`."""

import re
from pathlib import Path

from regional_hazard.hazard.output_forms import Output, Scope
from regional_hazard.hazard.outputs import declared
from regional_hazard.report.result import capital
from regional_hazard.shaking.measures import Measure

MANUAL = Path(__file__).parents[1] / "docs/outputs.md"
_HEADER = "| variable | dimensions | unit | a job with | meaning | also |\n|---|---|---|---|---|---|\n"


def _row(output: Output) -> str:
    others = {
        "`fractile_`": output.has_fractiles,
        "`site_`": output.scope is Scope.CELLS_AND_SITES,
        "`zone_`": output.scope is Scope.REGION_AND_ZONES,
        "`_error`": output.has_error,
    }
    cells = (
        f"`{output.name}`",
        ", ".join(output.forms()[0].dims),
        output.unit,
        output.when.words,
        f"{capital(output.meaning)}. {output.remark}".strip(),
        ", ".join(affix for affix, exists in others.items() if exists),
    )
    return f"| {' | '.join(cells)} |\n"


def table() -> str:
    return _HEADER + "".join(map(_row, declared(lambda _: [Measure("PGA")])))


if __name__ == "__main__":
    text = MANUAL.read_text("utf-8")
    MANUAL.write_text(re.sub(re.escape(_HEADER) + r"(\|.*\n)*", lambda _: table(), text), "utf-8")
