"""Runs a whole job, and holds what it stored against values that the engine did not make.

A test says with `covers` which job keys and stored variables it checks, and the claim is itself checked. Each variable
must have been compared. Each key must be set, and the same job without it must be refused, or miss the expected values
by several tolerances.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from regional_hazard import InputError, run
from tests.whole_jobs.schema import without

_STANDARD_ERRORS = 4
_SEVERAL_TOLERANCES = 4


def covers(*claims):
    """Each claim is a table and its keys, as "Slopes: z1_m z25_km", or names of variables, as "slope status"."""
    names = []
    for claim in claims:
        table, _, words = claim.rpartition(":")
        names += [f"{table}.{word}" if table else word for word in words.split()]
    return pytest.mark.covers(*names)


@dataclass(frozen=True)
class Expect:
    name: str
    value: Any
    """In the order of the variable's axes, or one value for all. NaN expects nodata."""
    rtol: float = 0.005
    atol: float = 1e-12
    read: Callable | None = None
    """Takes the result, and gives what to compare in place of the whole variable."""

    def misfit(self, result):
        """In tolerances. A simulated variable is also allowed some of its own standard errors."""
        if self.read is None and self.name not in result.variables:
            return np.inf
        found, value = (
            np.asarray(self.read(result) if self.read else result[self.name]),
            np.asarray(self.value),
        )
        if value.size not in (1, found.size):
            return np.inf
        value = value.reshape(found.shape if value.size > 1 else ())
        if value.dtype.kind in "Ub":
            return 0 if np.all(found == value) else np.inf
        if np.any(np.isnan(found) != np.isnan(value)):
            return np.inf
        allowed = self.atol + self.rtol * np.abs(value)
        if self.read is None and f"{self.name}_error" in result:
            allowed = allowed + _STANDARD_ERRORS * result[f"{self.name}_error"].values
        return np.nan_to_num(np.abs(found - value) / allowed).max()


def recorded(attribute, key, value):
    """Expects an entry of one of the store's JSON attributes."""
    return Expect(f"{attribute}.{key}", value, read=lambda result: json.loads(result.attrs[attribute])[key])


class Agreement:
    def __init__(self, claims):
        self.unproven = set(claims)

    def __call__(self, job, *expectations, idle=(), **options):
        """`idle` names the keys that should change nothing in this job."""
        result = run(job, threads=1, **options)
        misfits = {expect.name: misfit for expect in expectations if (misfit := expect.misfit(result)) > 1}
        assert not misfits, f"out by so many tolerances: {misfits}"
        self.unproven -= {expect.name for expect in expectations}
        for key in sorted(key for key in self.unproven if "." in key):
            if (other := without(job, key)) and (key in idle or _disagrees(other, expectations, options)):
                self.unproven.remove(key)
        return result


def _disagrees(job, expectations, options):
    try:
        result = run(job, threads=1, overwrite=True, **options)
    except InputError:
        return True
    return any(expect.misfit(result) > _SEVERAL_TOLERANCES for expect in expectations)
