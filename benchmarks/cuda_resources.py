"""Registers and spills of every CUDA kernel, from NVRTC. No device is needed.

python -m benchmarks.cuda_resources [FAMILY...]
"""

import sys

from regional_hazard.backends.sources import cuda_families, cuda_source
from tests.cuda import nvrtc


def main(families: list[str]) -> None:
    architectures = nvrtc.architectures()
    print(
        "NVRTC {}.{}. Registers by architecture; bytes are the most on any.\n".format(
            *nvrtc.library().getVersion()
        )
    )
    columns = ["kernel", *(f"sm_{number}" for number in architectures), "spilled", "stack", "shared"]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for family in families or cuda_families():
        compiled = [nvrtc.resources(cuda_source(family), number) for number in architectures]
        for name in sorted(compiled[0]):
            registers, *sizes = zip(*(kernels[name] for kernels in compiled), strict=True)
            print(
                f"| {family}.{name} | " + " | ".join(map(str, [*registers, *map(max, sizes)])) + " |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
