"""Plotly figures, one call each. A plant has the same colour in all of them."""

from hydrothermal.plots._dispatch import dispatch
from hydrothermal.plots._prices import prices, water_values
from hydrothermal.plots._river import river
from hydrothermal.plots._schedules import discharges, energy, outputs, volumes
from hydrothermal.plots._studies import convergence, front, parallel, spread

__all__ = [
    "convergence",
    "discharges",
    "dispatch",
    "energy",
    "front",
    "outputs",
    "parallel",
    "prices",
    "river",
    "spread",
    "volumes",
    "water_values",
]
