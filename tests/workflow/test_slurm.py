"""The SLURM recipes, on loopback, with stand-ins that run here what SLURM would run on a node."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from regional_hazard import open_result, run
from tests.jobs import assert_same_bits, write_job
from tests.workflow.support import PATIENCE_S, small_job

RECIPES = Path(__file__).parents[2] / "scenarios" / "slurm"
STAND_INS = {
    "srun": 'shift; exec "$@"',
    "sbatch": 'cp "$1" job.sh; setsid bash job.sh >job.log 2>&1 & echo "Submitted batch job $!"',
    "scancel": 'kill -- "-$1"',
}


@pytest.mark.skipif(sys.platform != "linux", reason="SLURM is for Linux")
@pytest.mark.parametrize(
    "command",
    [
        ["bash", RECIPES / "run.sbatch"],
        [sys.executable, RECIPES / "jobqueue.py", "--jobs", "1", "--cores", "1", "--interface", "lo"],
    ],
    ids=["batch script", "jobqueue"],
)
def test_a_recipe_gives_the_bits_of_one_process(tmp_path, command):
    for name, script in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {"PATH": path, "INTERFACE": "lo", "SLURM_CPUS_PER_TASK": "1", "SLURM_JOB_ID": "1"}
    job = write_job(tmp_path / "job.toml", small_job())
    subprocess.run(
        [*command, job, "out"], cwd=tmp_path, env=os.environ | settings, check=True, timeout=PATIENCE_S
    )
    assert_same_bits(open_result(tmp_path / "out"), run(job, backend="cpu"))
