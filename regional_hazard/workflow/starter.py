"""A job to start from."""

import os
from importlib import resources
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.geotiff import write_cog


def init(folder: str | os.PathLike[str]) -> Path:
    """Write a job to start from, and the real terrain that it runs on.

    Args:
        folder: Where to put job.toml and dem.tif. It is made if need be, and neither file is ever replaced.

    Returns:
        The path of job.toml.

    Example:
        >>> import regional_hazard as rh
        >>> rh.init("demo").as_posix()
        'demo/job.toml'
    """
    from affine import Affine
    from matplotlib.cbook import get_sample_data

    job, dem = Path(folder, "job.toml"), Path(folder, "dem.tif")
    for path in (job, dem):
        if path.exists():
            raise InputError(f"{path} already exists; choose another folder")
    job.parent.mkdir(parents=True, exist_ok=True)
    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        heights_m = sample["elevation"]
        # The sample's "ymin" is its northern edge.
        transform = Affine(
            float(sample["dx"]), 0, float(sample["xmin"]), 0, -float(sample["dy"]), float(sample["ymin"])
        )
    write_cog(
        dem,
        crs="EPSG:4326",
        transform=transform,
        shape=heights_m.shape,
        bands=["elevation"],
        unit="m",
        dtype=np.float32,
        read_window=lambda window: heights_m[window],
        tags={"source": "US Geological Survey, through the sample data of matplotlib"},
    )
    job.write_bytes(resources.files(__package__).joinpath("starter_job.toml").read_bytes())
    return job
