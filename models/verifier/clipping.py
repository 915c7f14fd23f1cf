"""A negative output that counts as zero."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.reading import Reading, once


@once
def _clips(reading: Reading) -> Array:
    return np.array([[plant.negative_power == "clip"] for plant in reading.case.reservoir])


def clipped(reading: Reading, output: Array) -> Array:
    clips = _clips(reading)
    return np.where(clips, np.maximum(output, 0.0), output) if clips.any() else output
