"""Finding the files that a job or a table names, and naming files after users' text."""

import os
import re
import unicodedata
import zlib
from difflib import get_close_matches
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.packed import is_zip

MAX_NAME_BYTES = 80

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def find_input(name: str, folder: Path) -> Path:
    """The absolute path of an existing file or folder, named relative to `folder`.

    A name written on Windows or macOS is found on any system: backslashes separate folders, and where
    nothing has the exact name, letter case and the way accents are encoded do not count.
    """
    cleaned = name.strip().strip('"').replace("\\", "/")
    if not cleaned:
        raise InputError("the file name is empty")
    if any(character < " " for character in cleaned):
        raise InputError(
            f"the file name {name!r} holds a control character; write a Windows path with / or, "
            "in a job file, between 'single quotes'"
        )
    if re.match(r"[A-Za-z][\w+]+:/", cleaned) and not _exists(folder / cleaned):
        raise InputError(f"{name} is an address; download the file and give its path")
    if os.name != "nt" and re.match(r"[A-Za-z]:/", cleaned) and not _exists(folder / cleaned):
        raise InputError(
            f"{name} is on a Windows drive; give its path on this computer, from {folder.absolute()}"
        )
    path = (folder / os.path.expanduser(cleaned)).absolute()  # noqa: PTH111 (Path's raises for "~draft.csv")
    for exact in (path, (folder / name).absolute()):
        if _exists(exact):
            return exact
    found = Path(path.anchor)
    for part in path.parts[1:]:
        if is_zip(found):
            raise InputError(
                f"{name} leads into the archive {found.name}; give the archive's path and, if it holds several "
                "rasters or layers, choose one with variable"
            )
        found = found / part if _exists(found / part) else _same_name(found, part, path)
    return found


def safe_name(text: str) -> str:
    """A file name for any system. Text that has to be changed gets a checksum, so names stay distinct."""
    name = unicodedata.normalize("NFC", text)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in " _-+.()" else "_" for c in name)
    kept = kept.encode()[:MAX_NAME_BYTES].decode(errors="ignore").lstrip(" .-").rstrip(" .")
    if _WINDOWS_DEVICE.match(kept):
        kept = f"_{kept}"
    if kept and kept == name:
        return kept
    return f"{kept or '_'}-{zlib.crc32(name.encode(errors='surrogatepass')):08x}"


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except (OSError, ValueError):
        return False
    return True


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _same_name(folder: Path, name: str, wanted: Path) -> Path:
    try:
        entries = sorted(entry.name for entry in folder.iterdir())
    except PermissionError:
        raise InputError(f"cannot read {wanted}: no permission to open {folder}") from None
    except OSError:
        entries = []
    matches = [entry for entry in entries if _fold(entry) == _fold(name)]
    if len(matches) > 1:
        composed = unicodedata.normalize("NFC", name)
        matches = [entry for entry in matches if unicodedata.normalize("NFC", entry) == composed] or matches
    if len(matches) > 1:
        raise InputError(f"{wanted} could be {' or '.join(matches)}; spell the name exactly")
    if not matches:
        nearest = get_close_matches(name, entries, n=1, cutoff=0.75)
        raise InputError(f"no such file: {wanted}" + (f"; did you mean '{nearest[0]}'?" if nearest else ""))
    if not _exists(folder / matches[0]):
        raise InputError(f"cannot read {wanted}: {matches[0]} is a broken link, or access to it is denied")
    return folder / matches[0]
