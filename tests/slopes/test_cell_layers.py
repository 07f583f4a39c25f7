"""A cell layer is declared once, and all else follows."""

import numpy as np

from regional_hazard.hazard.study.cells import Tile
from regional_hazard.slopes import ground, layers
from regional_hazard.workflow.running import open_study
from tests import jobs
from tests.checkouts import changed_checkout

DECLARATION = """CELL_LAYERS = {
    "root_depth_m": CellLayer(Role.SLIDING_MASS, "Depth of the roots.", Quantity(0, 9, "from 0 to 9"), True),
"""
USE = """
import numpy as np, pytest, regional_hazard as rh
from pathlib import Path
from regional_hazard.backends import CpuBackend
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.cells import Tile
from regional_hazard.workflow.running import open_study
from tests import jobs

assert rh.job_schema()["$defs"]["SlopesSection"]["properties"]["root_depth_m"]["description"] == "Depth of the roots."
depths_m = np.array([[1.0, 2, 3], [4, 5, np.nan]])
job = jobs.on_rasters(Path(), 1000, critical_acceleration_g=np.full((2, 3), 0.1), root_depth_m=depths_m)
job["grid"]["cell_size_m"] = 500
cells = Tile.read(open_study(job), (slice(0, 4), slice(0, 6))).cells
np.testing.assert_array_equal(cells.layer("root_depth_m"), np.kron(depths_m, np.ones((2, 2))))
summary = GridSummary.of_tile(open_study(job), (slice(0, 4), slice(0, 6)), CpuBackend())
assert summary.layers["root_depth_m"].values.tolist() == [1, 2, 3, 4, 5]  # from which it gets its ladder
result = rh.run(job)
assert np.isnan(result.exceedance_rate[..., -1, -1]).all() and np.isfinite(result.pga_exceedance_rate).all()
with pytest.raises(rh.InputError, match="root_depth_m: must be from 0 to 9"):
    rh.check(jobs.job(slopes={"root_depth_m": 12}))
with pytest.raises(rh.InputError, match="root_depth_m cannot differ between branches"):
    rh.check(jobs.job(logic_tree={"ground": [{"name": "a", "weight": 1, "slopes": {"root_depth_m": 1}}]}))
"""


def test_one_declaration_adds_a_layer(tmp_path):
    run = changed_checkout(
        tmp_path, {"regional_hazard/quantities/cell_layers.py": ("CELL_LAYERS = {\n", DECLARATION)}
    )
    assert run(USE) == ""


def test_branches_share_the_slope_and_every_layer_that_they_do_not_change(tmp_path, monkeypatch):
    heights_m = 100 * np.arange(12.0).reshape(3, 4)
    strengths = {
        "cohesion_kpa": 9,
        "friction_deg": 33,
        "unit_weight_kn_m3": 19,
        "thickness_m": 2,
        "saturation": 0,
    }
    branches = [{"name": str(m), "weight": 0.5, "slopes": {"saturation": m}} for m in (0.2, 0.9)]
    sections = {
        "grid": {"dem": jobs.write_raster(tmp_path / "dem.tif", heights_m, 1000)},
        "slopes": {"critical_acceleration_g": None, **strengths},
        "logic_tree": {"ground": branches},
    }
    study = open_study(jobs.on_rasters(tmp_path, 1000, None, sections, vs30_m_s=np.full((3, 4), 400)))
    read, examine, slopes = [], layers.AlignedLayer.examine, ground.slopes_from_dem
    monkeypatch.setattr(
        layers.AlignedLayer,
        "examine",
        lambda layer, *where: read.append(layer.name) or examine(layer, *where),
    )
    monkeypatch.setattr(ground, "slopes_from_dem", lambda *given: read.append("slope") or slopes(*given))
    dry, wet = Tile.read(study, study.grid.window).cells.ky_g
    assert (wet < dry).all()
    assert [read.count(name) for name in ("slope", "grid.dem", "slopes.vs30_m_s")] == [1, 1, 1]


def test_a_floor_on_one_branch_leaves_the_others_alone(tmp_path):
    branches = [
        {"name": "raised", "weight": 0.5, "slopes": {"min_critical_acceleration_g": 0.2}},
        {"name": "as given", "weight": 0.5},
    ]
    job = jobs.on_rasters(
        tmp_path,
        1000,
        None,
        {"logic_tree": {"ground": branches}},
        critical_acceleration_g=np.array([[0.1, 0.3]]),
    )
    study = open_study(job)
    np.testing.assert_allclose(Tile.read(study, study.grid.window).cells.ky_g[:, 0], [[0.2, 0.3], [0.1, 0.3]])
