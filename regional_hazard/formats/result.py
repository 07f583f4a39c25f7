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
    """Open a run's folder, or the hazard.zarr in it, lazily. Any fsspec URL will do."""
    url = str(result).rstrip("/\\")
    dataset = open_store(url if url.endswith(".zarr") else f"{url}/{STORE}")
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{result} was written by a later release of regional-hazard; upgrade to read it")
    return dataset


def recorded(dataset: "xarray.Dataset", name: str) -> Any:
    """One of the attributes that are stored as JSON."""
    return json.loads(dataset.attrs[name])
