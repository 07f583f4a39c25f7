"""Every benchmark, or those named: python -m benchmarks [NAME...]"""

import os
import platform
import sys
from importlib import import_module

from benchmarks import cuda_resources, stages
from benchmarks.rows import print_rows
from regional_hazard.backends import select_backend

NAMES = ("simulation", "sampling", "cell_curves", "sliding_blocks", "scaling", "large_grid", "start_up")

cpu, chosen = select_backend("cpu").description, select_backend().description
print(f"{platform.machine()}, {os.cpu_count()} cores, {cpu}; auto picks {chosen}\n")
print_rows(row for name in sys.argv[1:] or NAMES for row in import_module(f"benchmarks.{name}").rows())
if not sys.argv[1:]:
    print()
    stages.main()
    if sys.platform == "linux":  # where the tests' extra brings NVRTC
        print()
        cuda_resources.main([])
