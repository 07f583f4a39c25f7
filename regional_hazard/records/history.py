"""Slip and its velocity at every sample, for analyses that have been run."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.records.batches import COUPLED, Runner
from regional_hazard.records.blocks import Slides

MAX_HISTORY_VALUES = 50_000_000


class History(NamedTuple):
    """float32 [2, records, ..., samples] at each record's own step, and NaN past its end and its run-out."""

    slip_cm: np.ndarray
    velocity_cmps: np.ndarray


def slip_history(slides: Slides, runner: Runner) -> History:
    """Runs the same analyses again, at the steps that they ended with."""
    setup, shape = slides.setup, slides.displacement_cm.shape
    motions = [
        replace(
            motion,
            still_samples=math.ceil(np.nan_to_num(slides.run_out_s[:, row]).max() / motion.record.dt_s),
        )
        for row, motion in enumerate(setup.motions)
    ]
    lengths = [motion.record.npts + motion.still_samples for motion in motions]
    if math.prod(shape) * max(lengths) > MAX_HISTORY_VALUES:
        raise InputError(
            f"histories of {math.prod(shape):,} analyses of up to {max(lengths):,} samples are too "
            "many to keep "
            f"(the limit is {MAX_HISTORY_VALUES:,} values); ask for fewer records or slopes"
        )
    history = np.full((2, 2, len(motions), math.prod(shape[2:]), max(lengths)), np.nan, np.float32)
    for row, motion in enumerate(motions):
        *columns, unit_cm_s2 = (
            np.broadcast_to(p, shape[1:])[row].ravel() for p in (*setup.parameters, setup.unit_cm_s2)
        )
        substeps = np.where(np.isnan(slides.displacement_cm[:, row]), 0, slides.substeps[:, row]).reshape(
            2, -1
        )
        for count in np.unique(substeps[substeps > 0]).tolist():
            finer = replace(motion, substeps=count)
            table = np.array(columns, np.float32)[:, None]
            if setup.kernel is COUPLED:
                table[1] /= count // motion.substeps
            chosen = np.flatnonzero((substeps == count).any(axis=0))
            at_once = runner.backend.batch_items(finer.steps)
            for first in range(0, chosen.size, at_once):
                places = chosen[first : first + at_once]
                _, traced = runner.launch(setup.kernel, [finer], table[:, :, places], traced=finer.steps)
                polarities, among = np.nonzero(substeps[:, places] == count)
                found = np.moveaxis(traced[::count, :, :, 0][:, :, polarities, among], 0, -1)
                units = np.outer([finer.dt_s**2, finer.dt_s], unit_cm_s2[places[among]])
                history[:, polarities, row, places[among], : lengths[row]] = found * units[..., None]
    return History(*history.reshape(2, *shape, -1))
