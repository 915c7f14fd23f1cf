"""What power and water are worth over time."""

import numpy as np
import plotly.graph_objects as go

from hydrothermal.data.errors import InputError
from hydrothermal.plots._panels import Units, chosen, heatmap, leading
from hydrothermal.plots._style import ACCENT, MOST_LINES, Periods, Timeline, colours, objective_unit, styled, text
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside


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
    time, rows, colour = Timeline(result, periods), chosen(result, "water_value", units), colours(result.case)
    label = f"{objective_unit(result.case)} per {text(result.case.units.volume or 'unit of volume')}"
    if len(rows) > MOST_LINES:
        sizes = [np.abs(np.nan_to_num(row)).max() for row in rows.values()]
        shown, note = leading(result, units, list(rows), sizes, "greatest")
        figure = heatmap(time, {text(name): rows[name] for name in shown}, label)
        return styled(figure, f"Water values{note}{_price_note(result, time)}", figure.layout.height)
    figure = go.Figure(
        [go.Scatter(**time.steps(row), name=text(name), line_color=colour[name]) for name, row in rows.items()]
    )
    figure.update_layout(
        xaxis_title=time.label, yaxis={"title": f"water value ({label})", "rangemode": "tozero"}, showlegend=True
    )
    return styled(figure, "Water values" + _price_note(result, time), 380)
