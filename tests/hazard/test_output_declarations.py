"""An output is declared once, and all else follows."""

import pytest

from regional_hazard.hazard import outputs
from regional_hazard.hazard.study.names import measures_in, shaking_name
from regional_hazard.shaking.measures import Measure
from tests.checkouts import changed_checkout
from tools import output_table

DECLARATION = {
    "regional_hazard/hazard/outputs.py": (
        "# Area ratios\n",
        """MEDIAN_IN_M = Output(
            "median_in_m", ("model",), "m", "the median in metres", Scope.CELLS_AND_SITES, _EARTHQUAKE,
            figure=MapFigure("displacement", "metres_map", "The median in metres", Scale("Metres", (0.1, 1))),
        )\n""",
    )
}
LINE = "found[outputs.MEDIAN_DISPLACEMENT.name, number] = quantiles_cm[0]"
RUN = """
import numpy as np, regional_hazard as rh
from pathlib import Path
from tests import jobs
from tools import output_table

site = {"name": "a", "location": [jobs.WEST + 500, jobs.SOUTH + 500], "crs": jobs.CRS}
result = rh.run(jobs.job(earthquake=jobs.EARTHQUAKE, outputs={"sites": [site]}), "out")
for prefix in ("", "site_"):
    np.testing.assert_allclose(100 * result[prefix + "median_in_m"], result[prefix + "median_displacement"], 1e-6)
assert Path("out/maps/median_in_m_RS08.tif").is_file()
assert "median_in_m_m" in Path("out/site_median_in_m.csv").read_text()
assert "The median in metres: RS08" in Path("out/report.html").read_text()
assert "| `median_in_m` | model, y, x | m | one earthquake | The median in metres. | `site_` |" in output_table.table()
"""


def formula(name):
    computed = f"{LINE}; found[{name}, number] = quantiles_cm[0] / 100"
    return {"regional_hazard/hazard/curves/one_earthquake.py": (LINE, computed)}


def test_one_declaration_and_its_formula_add_an_output(tmp_path):
    assert changed_checkout(tmp_path, DECLARATION | formula("outputs.MEDIAN_IN_M.name"))(RUN) == ""


def test_a_misspelt_output_stops_the_run(tmp_path):
    complaint = changed_checkout(tmp_path, DECLARATION | formula("'median_im_m'"))(RUN)
    assert "not computed: ['median_in_m']; not declared: ['median_im_m']" in complaint


def test_the_manual_has_the_table_of_the_declarations():
    assert output_table.table() + "\n" in output_table.MANUAL.read_text("utf-8"), (
        "run python -m tools.output_table"
    )


@pytest.mark.parametrize("label", ["PGA", "PGV", "Ia", "Tm", "D595", "SA(0.075)", "SA(1)", "SA(10)"])
def test_a_stored_name_leads_back_to_its_declaration(label):
    measure = Measure.parse(label)
    name = f"site_fractile_return_period_{shaking_name(measure)}"
    assert measures_in(name) == [measure]
    (form,) = outputs.forms_among([name, "my_own_variable"])
    assert (form.dims, form.output.unit) == (("site", "fractile", "return_period"), measure.unit)
