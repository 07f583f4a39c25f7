"""Opening a result."""

import json
import os
from typing import TYPE_CHECKING, Any

from regional_hazard.errors import InputError
from regional_hazard.formats.zarr_store import open_store

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
STORE = "hazard.zarr"


def open_result(result: str | os.PathLike[str]) -> "xarray.Dataset":
    """Open what a run has stored.

    Args:
        result: A run's folder, or the hazard.zarr in it. Any fsspec URL will do.

    Returns:
        The variables of docs/outputs.md, each with its `units`. They are read when they are used.

    Example:
        >>> import regional_hazard as rh
        >>> job = {
        ...     "grid": {"crs": "EPSG:32611", "bounds": [500e3, 3800e3, 503e3, 3802e3], "cell_size_m": 1000},
        ...     "slopes": {"critical_acceleration_g": 0.1},
        ...     "earthquake": {"shaking": {"PGA": 0.4}},
        ...     "displacement": {"models": ["RS08_PGA"]},
        ... }
        >>> _ = rh.run(job, "results")
        >>> rh.open_result("results").median_displacement.units
        'cm'
    """
    url = str(result).rstrip("/\\")
    dataset = open_store(url if url.endswith(".zarr") else f"{url}/{STORE}")
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{result} was written by a later release of regional-hazard; upgrade to read it")
    return dataset


def recorded(dataset: "xarray.Dataset", name: str) -> Any:
    """One of the attributes that are stored as JSON."""
    return json.loads(dataset.attrs[name])
