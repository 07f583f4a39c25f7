"""The report's figures as files."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from regional_hazard.backends.cpu import available_threads
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.paths import safe_name
from regional_hazard.formats.result import open_result
from regional_hazard.report.figures import Figures
from regional_hazard.report.gallery import Gallery
from regional_hazard.report.layers import Detail
from regional_hazard.report.painting import paint
from regional_hazard.report.result import Result
from regional_hazard.report.svg import SvgWriter

if TYPE_CHECKING:
    import xarray

_FORMATS = ("png", "svg", "pdf")
_DETAIL = Detail(longest_side=1000, all_pixels=200_000_000)
"""A PNG has a pixel for each of these."""


def plot(
    result: "str | os.PathLike[str] | xarray.Dataset",
    out: str | os.PathLike[str],
    *,
    format: str = "png",
    sections: Iterable[str] | str | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the figures of a result's report as files.

    Args:
        result: A run's folder, its store, or the dataset that `run` returned.
        out: A local folder, which is made if need be.
        format: "png", the default, "svg" or "pdf".
        sections: Some of overview, displacement, shaking, ground, area, zones, sites and disaggregation. The
            default is all.
        overwrite: Replace figures that exist. By default they are an error.

    Returns:
        The paths of the files.

    Example:
        >>> import regional_hazard as rh
        >>> job = {
        ...     "grid": {"crs": "EPSG:32611", "bounds": [500e3, 3800e3, 503e3, 3802e3], "cell_size_m": 1000},
        ...     "slopes": {"critical_acceleration_g": 0.1},
        ...     "earthquake": {"shaking": {"PGA": 0.4}},
        ...     "displacement": {"models": ["RS08_PGA"]},
        ... }
        >>> [path.name for path in rh.plot(rh.run(job), "figures", format="svg", sections="ground")]
        ['ground_map_critical_acceleration.svg', 'ground_map_status.svg']
    """
    suffix = format.lower()
    if suffix not in _FORMATS:
        raise InputError(f"no figure format '{format}'; {suggest(format, _FORMATS)}")
    if "://" in str(out):
        raise InputError(f"{out}: figures are written to a local folder")
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{out} is a file; the figures need a folder")
    figures = Figures(_whole_result(result), _DETAIL, available_threads())
    wanted = [
        name.lower() for name in ([sections] if isinstance(sections, str) else sections or figures.sections)
    ]
    for name in wanted:
        if name not in figures.sections:
            raise InputError(f"no section '{name}'; {suggest(name, figures.sections)}")
    views = _name_files([gallery for name in wanted for gallery in figures.sections[name]])
    if not views:
        raise InputError(f"this result has no figures of {' or '.join(wanted)}")
    paths = [folder / f"{stem}.{suffix}" for stem in views]
    if not overwrite and (present := next((path for path in paths if path.exists()), None)):
        raise InputError(f"{present} exists; use --overwrite to replace it")

    folder.mkdir(parents=True, exist_ok=True)
    writer, legible = SvgWriter(), True
    for path, (gallery, view) in zip(paths, views.values(), strict=True):
        if suffix == "svg":
            path.write_text(writer.document(gallery.draw(*view)), encoding="utf-8")
        else:
            legible &= paint(gallery.draw(*view), path)
    if not legible:
        log.warning("the fonts lack some characters of the names, which are drawn as boxes; SVG keeps them")
    return paths


def _whole_result(result: "str | os.PathLike[str] | xarray.Dataset") -> "xarray.Dataset":
    dataset = open_result(result) if isinstance(result, str | os.PathLike) else result
    where = result if isinstance(result, str | os.PathLike) else "the dataset"
    if "format_version" not in dataset.attrs:
        raise InputError(f"{where} is not a result of regional-hazard")
    if not Result.is_whole(dataset):
        raise InputError(f"{where} is only a part of a result; plot needs all of it")
    return dataset


def _name_files(galleries: list[Gallery]) -> dict[str, tuple[Gallery, tuple[int, ...]]]:
    views, taken = {}, set()
    for gallery in galleries:
        for view in gallery.views():
            words = [choice.options[n].word for choice, n in zip(gallery.choices, view, strict=True)]
            stem = first = "_".join([gallery.name, *(safe_name(word) for word in words if word)])
            # Many disks take names that differ only in letter case for the same.
            for number in itertools.count(2):
                if stem.casefold() not in taken:
                    break
                stem = f"{first}_{number}"
            taken.add(stem.casefold())
            views[stem] = gallery, view
    return views
