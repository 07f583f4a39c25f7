"""How many fewer realizations importance sampling needs than plain Monte Carlo: python -m benchmarks.sampling"""

import logging
import tomllib
from pathlib import Path

import numpy as np

from benchmarks.rows import Row, print_rows
from regional_hazard.job.load import load_job
from regional_hazard.workflow.compare.comparison import relative_error_at
from regional_hazard.workflow.compare.trial import run_trial

JOB = Path(__file__).parents[1] / "scenarios" / "verification" / "job.toml"
RATE, TARGET = 1 / 2475, 0.05
SEEDS = 40
REALIZATIONS = {"importance": 3072, "plain": 400_000}


def trial(model: str, method: str, seed: int):
    job = tomllib.loads(JOB.read_text())
    job |= {"seed": seed, "displacement": {"models": [model]}}
    job["sampling"] = {"realizations": REALIZATIONS[method], "method": method}
    job["outputs"]["displacements_cm"] = np.geomspace(1, 512, 10).tolist()
    return run_trial(load_job(job), "cpu")


def compare(model: str) -> Row:
    """Our error is the spread over seeds, near the count that meets the target, and not the one that we state."""
    trials = [trial(model, "importance", seed) for seed in range(SEEDS)]
    rates = np.array([one.rates for one in trials])
    spread = relative_error_at(rates.mean(axis=0), rates.std(axis=0, ddof=1), RATE)
    stated = relative_error_at(
        rates.mean(axis=0), np.sqrt(np.mean([one.errors**2 for one in trials], axis=0)), RATE
    )
    ours = REALIZATIONS["importance"] * (spread / TARGET) ** 2

    plain = trial(model, "plain", 0)
    measured = REALIZATIONS["plain"] * (relative_error_at(plain.rates, plain.errors, RATE) / TARGET) ** 2
    total_rate = 10 ** (4.4 - 5.0) - 10 ** (4.4 - 7.5)
    binomial = (total_rate / RATE - 1) / TARGET**2
    detail = (
        f"{ours:,.0f} against the binomial {binomial:,.0f} (a plain run gave {measured:,.0f}); at "
        f"{REALIZATIONS['importance']:,} the spread over {SEEDS} seeds is {spread:.1%}, and {stated:.1%} is stated"
    )
    return Row(
        f"realizations for a 5 % error at 2,475 years, {model}",
        "plain Monte Carlo",
        binomial / ours,
        30,
        detail,
    )


def rows() -> list[Row]:
    logging.disable(logging.WARNING)
    return [compare(model) for model in ("RS08", "DW13")]


if __name__ == "__main__":
    print_rows(rows())
