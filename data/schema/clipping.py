"""What becomes of an output that a plant's formula puts below zero."""

from typing import Literal

from hydrothermal.data.schema.values import Part, field


class Clipping(Part):
    negative_power: Literal["forbid", "clip"] = field(
        "Whether a negative output is forbidden, or counts as zero", default="forbid"
    )
