"""Block-steps per second on one thread, against pyNewmarkDisp and pySLAMMER; and memory for a large study.

Run as `python -m benchmarks.sliding_blocks [RECORD]`. A block-step is one sample of a record for one block
in one polarity. Each program is timed through its public call, after a warm-up, by the least CPU time of
several rounds. This file is also what runs in the peers' environment, so it imports the product only inside
functions.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PEERS = ["pyslammer==0.2.2", "pynewmarkdisp==0.1.0"]
KOBE = Path(__file__).resolve().parents[2] / "shared/data/records/slammer/Kobe_1995_TAK-090.csv"
KY_RANGE_G = (0.05, 0.3)
MASS = {"height_m": 50, "vs_slope_mps": 600, "vs_base_mps": 600, "damping_ratio": 0.05}
STUDY = (2000, 500)


def synthetic_record(seed, samples=4000, dt_s=0.01):
    """Noise of about 0.5 to 5 Hz under an envelope, peaking at 0.6 g."""
    hertz, share = np.fft.rfftfreq(samples, dt_s), np.linspace(0, 1, samples)
    noise = np.fft.rfft(np.random.default_rng(seed).standard_normal(samples)) * hertz / (2.5 + hertz**2)
    motion = np.fft.irfft(noise / (1 + (hertz / 5) ** 2), samples) * share**2 * np.exp(-10 * share)
    return 0.6 * motion / np.abs(motion).max()


def least_seconds(work, rounds=5):
    work()
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def time_peers(acceleration_g, dt_s):
    import pyslammer
    from pynewmarkdisp.newmark import direct_newmark
    from pynewmarkdisp.spatial import spatial_newmark

    times, steps = np.arange(acceleration_g.size) * dt_s, acceleration_g.size
    ky_g = np.linspace(*KY_RANGE_G, 400)
    motion = pyslammer.GroundMotion(acceleration_g, dt_s)

    def coupled(ky):
        return pyslammer.Coupled(ky, motion, *MASS.values()).max_sliding_disp

    direct = least_seconds(lambda: [direct_newmark(times, acceleration_g, ky, 1.0) for ky in ky_g])
    spatial = least_seconds(lambda: spatial_newmark(times, acceleration_g, ky_g.reshape(20, 20), 1.0))
    return {
        "rigid": ky_g.size * steps / min(direct, spatial),
        "coupled": 4 * steps / least_seconds(lambda: [coupled(ky) for ky in ky_g[::133]]),
        "check_cm": 100 * coupled(0.1),
    }


def time_product(acceleration_g, dt_s):
    from regional_hazard import newmark

    def analyse(method, copies, ky_g):
        mass = MASS if method == "coupled" else {}
        records = [acceleration_g] * copies
        return newmark(records, dt_s, method=method, ky_g=ky_g, backend="cpu", threads=1, **mass)

    def rate(method, copies):
        # A suite's worth of records with a few hundred slopes each, in no order.
        ky_g = np.random.default_rng(0).uniform(*KY_RANGE_G, STUDY[1])
        return (
            2
            * copies
            * ky_g.size
            * acceleration_g.size
            / least_seconds(lambda: analyse(method, copies, ky_g))
        )

    return {
        "rigid": rate("rigid", 400),
        "coupled": rate("coupled", 20),
        "check_cm": analyse("coupled", 1, 0.1)["normal_cm"].item(),
    }


def measure_memory():
    """What the call allocates at its peak, its results included. The kernels allocate nothing."""
    import tracemalloc

    from regional_hazard import Record, newmark

    count, slopes = STUDY
    records = [Record(synthetic_record(seed, 2000 + 4 * seed), 0.01) for seed in range(count)]
    newmark(records[0], ky_g=0.1, backend="cpu")
    tracemalloc.start()
    start = time.process_time()
    newmark(records, ky_g=np.geomspace(0.01, 0.5, slopes), max_step_s=0.0025, backend="cpu", threads=1)
    seconds = time.process_time() - start
    held = sum(record.acceleration_g.nbytes for record in records)
    return {"peak_bytes": tracemalloc.get_traced_memory()[1], "record_bytes": held, "seconds": seconds}


def rows(record=KOBE):
    from benchmarks.peers import peer_python, run_script
    from benchmarks.rows import Row
    from regional_hazard import read_records

    if Path(record).exists():
        first = read_records(record)[0]
        name, acceleration_g, dt_s = Path(record).stem, first.acceleration_g, first.dt_s
    else:
        name, acceleration_g, dt_s = "a synthetic record", synthetic_record(0), 0.01
    python, script = peer_python("sliding", PEERS), Path(__file__)
    with tempfile.TemporaryDirectory() as folder:
        samples = Path(folder) / "record.npy"
        np.save(samples, acceleration_g)
        theirs = run_script(python, script, "--peers", samples, dt_s)
        ours = run_script(sys.executable, script, "--product", samples, dt_s)
    if abs(ours["check_cm"] - theirs["check_cm"]) > 0.02 * theirs["check_cm"] + 0.05:
        raise RuntimeError(
            f"coupled results differ: {ours['check_cm']} cm, and pySLAMMER's {theirs['check_cm']} cm"
        )
    memory = run_script(sys.executable, script, "--memory")

    def speed(method, peer, target):
        detail = f"{ours[method] / 1e6:,.0f} M against {theirs[method] / 1e6:,.2f} M block-steps/s, {name}"
        return Row(f"{method} blocks", peer, ours[method] / theirs[method], target, detail)

    return [
        speed("rigid", "pyNewmarkDisp 0.1.0", 100),
        speed("coupled", "pySLAMMER 0.2.2", 1000),
        Row(
            f"memory for {STUDY[0]:,} records × {STUDY[1]} slopes",
            "that of the records",
            memory["peak_bytes"] / memory["record_bytes"],
            1,
            f"{memory['peak_bytes'] / 1e6:.0f} MB with results, "
            f"beside {memory['record_bytes'] / 1e6:.0f} MB; "
            f"rigid, at quarter steps, in {memory['seconds']:.1f} s",
            at_most=True,
        ),
    ]


def main(arguments):
    if arguments[:1] in (["--peers"], ["--product"]):
        timer = time_peers if arguments[0] == "--peers" else time_product
        print(json.dumps(timer(np.load(arguments[1]), float(arguments[2]))))
    elif arguments == ["--memory"]:
        print(json.dumps(measure_memory()))
    elif arguments and not Path(arguments[0]).exists():
        sys.exit(f"no such record: {arguments[0]}")
    else:
        from benchmarks.rows import print_rows

        print_rows(rows(*arguments[:1]))


if __name__ == "__main__":
    main(sys.argv[1:])
