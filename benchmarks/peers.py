"""Peers live in environments of their own: several are GPL, and their pins clash with ours."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

HOME = Path(__file__).resolve().parents[1] / "build" / "peers"


def peer_python(name: str, requirements: Sequence[str], no_deps: Sequence[str] = ()) -> Path:
    """The interpreter of an environment that holds these packages, made on first use."""
    folder = HOME / name
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    stamp = folder / hashlib.sha256(repr((list(requirements), list(no_deps))).encode()).hexdigest()[:16]
    if not stamp.exists():
        print(f"installing {name} in {folder}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        install = [python, "-m", "pip", "install", "--quiet"]
        if no_deps:
            subprocess.run([*install, "--no-deps", *no_deps], check=True)
        subprocess.run([*install, "--no-warn-conflicts", *requirements], check=True)
        stamp.touch()
    return python


def run_script(python: Path | str, script: Path, *arguments: object) -> dict:
    """Run a script on one thread, and return the JSON object that it prints last."""
    scratch = HOME / "home"
    scratch.mkdir(parents=True, exist_ok=True)
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
        "HOME": str(scratch),
        "NUMBA_CACHE_DIR": str(scratch / "numba"),
        "CI": "1",  # turns off OpenQuake's online version check
        "OQ_DISTRIBUTE": "no",
    }
    # Forcing an older BLAS kernel would handicap the peer.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        environment.pop(name, None)
    command = [str(python), str(script), *map(str, arguments)]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def released_python(commit: str) -> Path:
    """The interpreter of an environment that holds this project as it was at a commit."""
    source = HOME / f"source-{commit}"
    if not source.exists():
        HOME.mkdir(parents=True, exist_ok=True)
        archive = HOME / f"{commit}.tar"
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=HOME.parents[1], check=True)
        shutil.unpack_archive(archive, source)
    return peer_python(f"release-{commit}", [str(source)])
