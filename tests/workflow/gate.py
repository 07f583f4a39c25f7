"""Loaded into a process, holds its batches back while a file exists, so that a test can act at a known point."""

import os
import sys
import time
from pathlib import Path

from regional_hazard.hazard.simulation.simulator import Simulator

FIRST_HELD = 8
_run = Simulator.run


def _held(simulator, batch, watch):
    gate = Path(os.environ["TEST_GATE"])
    if batch.replicate >= FIRST_HELD and gate.exists():
        gate.with_name(f"held-{os.getpid()}").touch()
        while gate.exists():
            time.sleep(0.02)
    return _run(simulator, batch, watch)


Simulator.run = _held

if __name__ == "__main__":
    from regional_hazard.cli import main

    sys.exit(main())
