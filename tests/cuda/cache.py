"""Compilers' outputs, kept between runs under the hash of all that went into them."""

import hashlib
import os
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "build" / "cuda-checks"


def cached(inputs, suffix, make):
    """The path of the file that `make(path)` writes. Several processes may ask for it at once."""
    path = FOLDER / (hashlib.sha256(repr(inputs).encode()).hexdigest()[:24] + suffix)
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{os.getpid()}-{path.name}")
        make(draft)
        draft.replace(path)
    return path
