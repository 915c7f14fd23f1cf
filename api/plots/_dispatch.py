"""The outputs of a result, stacked against its demand."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from hydrothermal.data.schema.raw import KINDS
from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.plots._arguments import RESULT, takes
from hydrothermal.plots._style import INK, MARK, MOST_LINES, Periods, Timeline, colours, styled, text
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

_MERGED = {
    "thermal": ("thermal", "#e3cdb5"),
    "hydro": ("hydro", "#c3d6e8"),
    "reservoir": ("reservoir", "#c3d6e8"),
    "wind": ("wind", "#dcedc8"),
    "renewable": ("renewable", "#dcedc8"),
    "pump": ("pumps", "#ecc9e0"),
    "storage": ("storage units", "#f5efb8"),
    "market": ("markets", "#d5dae0"),
}


def _layers(result: Result) -> Iterator[tuple[str, Array, str]]:
    """Return each layer's label, its units' outputs and its colour. A canal has no output, and so no layer."""
    system, colour = inside(result).system, colours(result.case)
    canals = {pump.name for pump in result.case.pump if not pump.consumption}
    power = {name: row for name, row in (inside(result).by_unit("power") or {}).items() if name not in canals}
    by_energy = sorted(power, key=lambda name: -np.abs(power[name]) @ system.hours)
    named = set(by_energy if len(power) <= MOST_LINES else by_energy[: MOST_LINES - 3])
    for kind in KINDS:
        names = [name for name in system.owners((kind,)) if name in power]
        others = [name for name in names if name not in named]
        others = [] if system.has_operating_features and len(others) == 1 else others
        yield from ((text(name), power[name][None], colour[name]) for name in names if name not in others)
        if others:
            plural, pale = _MERGED[kind]
            yield f"{len(others)} other {plural}", np.array([power[name] for name in others]), pale


@takes(RESULT)
def dispatch(result: Result, *, periods: Periods = None) -> go.Figure:
    """Draw the outputs stacked against the demand, with pumping, charging and sales below the axis.

    With many units, the smaller ones of each kind are aggregated.
    """
    time, system, figure = Timeline(result, periods), inside(result).system, go.Figure()
    noise = TOLERANCE * system.scale.peak
    for index, (label, power, fill) in enumerate(_layers(result)):
        style = {"name": label, "fillcolor": fill, "line": {"width": 0, "color": fill}}
        if power.min() >= -noise:
            figure.add_scatter(**time.steps(power.sum(axis=0)), stackgroup="power", **style)
            continue
        style["legendgroup"] = str(index)
        if gives := bool(power.max() > noise):
            figure.add_scatter(**time.steps(power.clip(min=0).sum(axis=0)), stackgroup="power", **style)
        drawn = time.steps(power.clip(max=0).sum(axis=0))
        figure.add_scatter(**drawn, stackgroup="drawn", showlegend=not gives, **style)
    draws = any(layer.stackgroup == "drawn" for layer in figure.data)
    if (deficit := inside(result).values("deficit")) is not None and deficit.any():
        hatched = {"shape": "/", "fgcolor": MARK, "bgcolor": "white", "size": 6, "solidity": 0.5}
        line = {"width": 0, "color": MARK}
        figure.add_scatter(**time.steps(deficit), name="not served", stackgroup="power", fillpattern=hatched, line=line)
    if system.demand.any():
        line = {"color": INK, "width": 2 if len(time.edges) < 200 else 1}
        figure.add_scatter(**time.steps(system.demand), name="demand", line=line)
    else:
        figure.update_layout(showlegend=True)
    figure.update_layout(xaxis_title=time.label, yaxis_title="output (MW)", hovermode="x unified")
    if draws:
        figure.update_layout(legend={"traceorder": "reversed"}).add_hline(0, line={"color": INK, "width": 1})
    return styled(figure, "Dispatch" + ", with what is drawn or sold below zero" * draws + time.note)
