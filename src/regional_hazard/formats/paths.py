"""Finding the files that a job or a table names."""

from pathlib import Path

from regional_hazard.errors import InputError


def find_input(name: str, folder: Path) -> Path:
    """The absolute path of an existing file, named relative to `folder`."""
    path = (folder / Path(name.replace("\\", "/")).expanduser()).absolute()
    if not path.exists():
        raise InputError(f"no such file: {path}")
    return path
