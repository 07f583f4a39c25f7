"""A copy of the checkout with a few lines changed, in which a program can be run."""

import shutil
import subprocess
import sys
from pathlib import Path


def changed_checkout(folder, changes):
    """`changes` gives files an (old, new) text. Returns a function that runs a program and gives its traceback."""
    for name in ("regional_hazard", "kernels"):
        shutil.copytree(Path(__file__).parents[1] / name, folder / name)
    for name, (old, new) in changes.items():
        text = (folder / name).read_text("utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new), "utf-8")

    def run(program):
        # Without `site`, so that an editable install cannot send imports back to the first checkout.
        command = [sys.executable, "-S", "-c", f"import sys; sys.path += {sys.path}\n{program}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        return done.stderr if done.returncode else ""

    return run
