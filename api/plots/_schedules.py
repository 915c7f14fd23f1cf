"""Figures of one result over time. `periods=(first, last)` shows a part of it, and `units` some of its plants."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.models.arrays import Array
from hydrothermal.plots._style import (
    ACCENT,
    GREY,
    INK,
    MARK,
    MOST_LINES,
    Periods,
    Timeline,
    colours,
    objective_unit,
    styled,
    text,
)
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

Units = Sequence[str] | None


def _chosen(result: Result, quantity: str, units: Units) -> dict[str, Array]:
    rows = inside(result).by_unit(quantity)
    if not rows:
        raise InputError(f"the result has no {quantity.replace('_', ' ')} to draw")
    for name in units or ():
        if name not in rows:
            raise InputError(f"the result has no {quantity} of {name!r}; {suggest(name, rows)}")
    return {name: rows[name] for name in units or rows}


def _panels(
    names: Sequence[str], time: Timeline, label: str, draw: Callable[[go.Figure, str, dict], None]
) -> go.Figure:
    columns = 1 if len(names) == 1 else 2 if len(names) <= 4 else 3
    rows = -(-len(names) // columns)
    titles = [text(name) for name in names]
    figure = make_subplots(
        rows, columns, subplot_titles=titles, vertical_spacing=0.3 / rows, x_title=time.label, y_title=label
    )
    figure.update_annotations(font_size=13)
    for index, name in enumerate(names):
        draw(figure, name, {"row": index // columns + 1, "col": index % columns + 1})
    figure.update_xaxes(matches="x").update_xaxes(matches=None, row=1, col=1)
    return figure.update_layout(showlegend=False, height=150 + 190 * rows)


def _limits(figure: go.Figure, time: Timeline, values: Array, limits: Sequence[float | None], cell: dict) -> None:
    """A limit far from the values would flatten them, so it is left out."""
    reach = 20 * max(float(np.ptp(values)), 1e-6 * float(np.abs(values).max()))
    for limit in limits:
        if limit is not None and values.min() - reach <= limit <= values.max() + reach:
            line = {"color": GREY, "dash": "dash", "width": 1}
            figure.add_scatter(x=time.edges[[0, -1]], y=[limit, limit], mode="lines", name="limit", line=line, **cell)


def _heatmap(time: Timeline, rows: dict[str, Array], label: str, **scale: Any) -> go.Figure:
    values = [time.means(row) for row in rows.values()]
    bar = {"title": {"text": label, "side": "right"}}
    figure = go.Figure(
        go.Heatmap(x=time.edges, y=list(map(text, rows)), z=values, colorscale="Blues", colorbar=bar, **scale)
    )
    axis = {"type": "category", "autorange": "reversed", "dtick": 1, "tickfont": {"size": 10}}
    return figure.update_layout(xaxis_title=time.label, yaxis=axis, height=150 + 14 * len(rows))


def _shares(rows: dict[str, Array], limits: Callable[[str], tuple[float, float | None]]) -> dict[str, Array]:
    """Each plant's values in percent of its range. With no upper limit, its own greatest value stands in."""
    ends = {name: (limits(name)[0], limits(name)[1] or row.max()) for name, row in rows.items()}
    return {name: 100 * (rows[name] - low) / (high - low or 1) for name, (low, high) in ends.items()}


def volumes(result: Result, *, units: Units = None, periods: Periods = None) -> go.Figure:
    """Each reservoir's volume between its limits. Many reservoirs are drawn as a heat map."""
    time, rows, colour = Timeline(result, periods), _chosen(result, "volume", units), colours(result.case)
    plants = {plant.name: plant for plant in result.case.reservoir}

    def draw(figure: go.Figure, name: str, cell: dict) -> None:
        plant = plants[name]
        figure.add_scatter(**time.levels(plant.v_initial, rows[name]), name=text(name), line_color=colour[name], **cell)
        _limits(figure, time, np.r_[plant.v_initial, rows[name]], (plant.v_min, plant.v_max), cell)

    if len(rows) > MOST_LINES:
        shares = _shares(rows, lambda name: (plants[name].v_min, plants[name].v_max))
        figure = _heatmap(time, shares, "% from v_min to v_max", zmin=0, zmax=100)
        return styled(figure, f"Volumes{time.note}", figure.layout.height)
    figure = _panels(list(rows), time, f"volume ({text(result.case.units.volume or 'case units')})", draw)
    return styled(figure, "Volumes, with limits dashed", figure.layout.height)


def discharges(result: Result, *, units: Units = None, periods: Periods = None) -> go.Figure:
    """Each plant's discharge, with its limits dashed, its prohibited zones shaded and any spill dotted."""
    time, rows, colour = Timeline(result, periods), _chosen(result, "discharge", units), colours(result.case)
    plants, spill = {plant.name: plant for plant in result.case.reservoir}, inside(result).by_unit("spill") or {}

    def limits(name: str) -> tuple[float, float | None]:
        return (plants[name].q_min, plants[name].q_max) if name in plants else (0.0, None)

    def draw(figure: go.Figure, name: str, cell: dict) -> None:
        figure.add_scatter(**time.steps(rows[name]), name=text(name), line_color=colour[name], **cell)
        _limits(figure, time, rows[name], limits(name), cell)
        for low, high in plants[name].prohibited_discharge if name in plants else ():
            figure.add_hrect(low, high, fillcolor=MARK, opacity=0.15, line_width=0, **cell)
        if name in spill and spill[name].max() > 1e-6 * max(rows[name].max(), 1):
            figure.add_scatter(
                **time.steps(spill[name]), name="spill", line={"color": INK, "dash": "dot", "width": 1}, **cell
            )

    if len(rows) > MOST_LINES:
        figure = _heatmap(time, _shares(rows, limits), "% from q_min to q_max", zmin=0, zmax=100)
        return styled(figure, f"Discharges{time.note}", figure.layout.height)
    figure = _panels(list(rows), time, f"discharge ({text(result.case.units.flow or 'case units')})", draw)
    shown = {
        "prohibited zones shaded": figure.layout.shapes,
        "spill dotted": any(t.name == "spill" for t in figure.data),
    }
    return styled(
        figure, ", ".join(["Discharges", *(key for key, has in shown.items() if has)]) + time.note, figure.layout.height
    )


def _price_note(result: Result, time: Timeline) -> str:
    return (f", {result.details['prices']}" if "prices" in result.details else "") + time.note


def prices(result: Result, *, periods: Periods = None) -> go.Figure:
    """The objective's rise per extra MWh of demand."""
    time, price = Timeline(result, periods), inside(result).values("price")
    if price is None:
        raise InputError(f"{result.method} gave no prices to draw")
    figure = go.Figure(go.Scatter(**time.steps(price), name="price", line_color=ACCENT))
    figure.update_layout(xaxis_title=time.label, yaxis_title=f"price ({objective_unit(result.case)}/MWh)")
    return styled(figure, "Prices" + _price_note(result, time), 340)


def water_values(result: Result, *, units: Units = None, periods: Periods = None) -> go.Figure:
    """The objective's fall per extra unit of volume at each plant."""
    time, rows, colour = Timeline(result, periods), _chosen(result, "water_value", units), colours(result.case)
    label = f"{objective_unit(result.case)} per {text(result.case.units.volume or 'unit of volume')}"
    title = "Water values" + _price_note(result, time)
    if len(rows) > MOST_LINES:
        figure = _heatmap(time, rows, label)
        return styled(figure, title, figure.layout.height)
    figure = go.Figure(
        [go.Scatter(**time.steps(row), name=text(name), line_color=colour[name]) for name, row in rows.items()]
    )
    figure.update_layout(
        xaxis_title=time.label, yaxis={"title": f"water value ({label})", "rangemode": "tozero"}, showlegend=True
    )
    return styled(figure, title, 380)
