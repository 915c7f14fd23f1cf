"""The figure of which units are on in each period."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from hydrothermal.models.arrays import Array
from hydrothermal.plots._arguments import RESULT, takes
from hydrothermal.plots._panels import MOST_ROWS, Units, chosen
from hydrothermal.plots._running import status
from hydrothermal.plots._style import ACCENT, GREY, INK, Periods, Timeline, styled, text
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

_OFF, _START = "#eef2f6", "#f0b64d"
_OUT = -1
"""Below the percentages of time on."""
_SCALE = ((0, GREY), (0.005, GREY), (0.005, _OFF), (1, ACCENT))
_ROW, _COUNTS, _GAP, _MARGINS = 18, 100, 25, 125
"""Pixels."""
_MOST_MARKS = 500
"""More starts than this are not marked, because the marks would hide the heat map."""


@takes(RESULT)
def commitment(result: Result, *, units: Units = None, periods: Periods = None) -> go.Figure:
    """Draw a row for each unit with a commitment and each turbine, below the number that are on and that start.

    With many units, only those that switch are drawn, ordered by their time on. If `units` is given, all of them are
    drawn in that order.
    """
    time, wanted = Timeline(result, periods), chosen(result, "on", units, "commitment")
    names, on, outage, starts, _ = status(result)
    place = {name: row for row, name in enumerate(names)}
    rows, note = [place[name] for name in wanted], ""
    figure = go.Figure()
    figure.add_scatter(**time.steps(on[rows].sum(axis=0)), name="number on", line_color=INK, yaxis="y2")
    figure.add_bar(**time.bars(starts[rows].sum(axis=0)), name="starts", marker_color=_START, yaxis="y2")
    counts: dict[str, Any] = {
        "title": "units",
        "rangemode": "tozero",
        "tickformat": ",d",
        "dtick": 1 if len(rows) < 5 else None,
    }
    if len(rows) > MOST_ROWS and not units:
        shown = on[:, time.shown]
        always, never = shown.all(axis=1), ~shown.any(axis=1)
        by_hours = np.lexsort((shown.argmax(axis=1), -(shown @ inside(result).system.hours[time.shown])))
        rows = by_hours[np.asarray(~(always | never))[by_hours]].tolist()
        note = f" of {len(names):,} units: {always.sum():,} on throughout, {never.sum():,} off"
        note += f", and below the {len(rows):,} that switch" * bool(rows)
    named = bool(units) or len(rows) <= MOST_ROWS
    tall = _ROW * (len(rows) if named else 30)
    if rows:
        labels = [text(names[row]) for row in rows]
        _add_rows(figure, time, labels, on[rows], outage[rows], named)
        row, period = np.nonzero(starts[rows, time.shown])
        if named and not time.note and 0 < len(row) <= _MOST_MARKS:
            mark = {"symbol": "triangle-right", "size": 10, "color": _START, "line": {"color": INK, "width": 0.5}}
            at = {"x": time.edges[period], "y": [labels[index] for index in row], "cliponaxis": False}
            figure.add_scatter(**at, mode="markers", marker=mark, name="start", showlegend=False)
        whole = tall + _GAP + _COUNTS
        axis = {"type": "category", "range": [len(rows) - 0.5, -0.5], "domain": [0, tall / whole], "showgrid": False}
        ticks = (
            {"dtick": 1, "ticksuffix": "  "}
            if named
            else {"showticklabels": False, "title": "units, the longest on first"}
        )
        figure.update_layout(yaxis=axis | ticks)
        counts["domain"] = [1 - _COUNTS / whole, 1]
    figure.update_layout(yaxis2=counts, xaxis={"title": time.label, "range": time.edges[[0, -1]]})
    figure.update_layout(xaxis_anchor="y" if rows else "y2")
    return styled(figure, f"Commitment{note}{time.note}", _MARGINS + tall + _GAP + _COUNTS)


def _add_rows(figure: go.Figure, time: Timeline, labels: list[str], on: Array, outage: Array, named: bool) -> None:
    """Add the heat map, with one byte per cell to keep it small. Empty traces provide its legend."""
    cells = np.array(
        [np.where(time.means(~out) > 0, np.rint(100 * time.means(row)), _OUT) for row, out in zip(on, outage)]
    )
    figure.add_heatmap(
        x=time.edges,
        y=labels,
        z=cells.astype(np.int8),
        zmin=_OUT,
        zmax=100,
        colorscale=_SCALE,
        showscale=False,
        ygap=2 * named,
        hovertemplate="%{y}<extra></extra>",
    )
    for name, colour in (("on", ACCENT), ("off", _OFF), *[("outage", GREY)] * bool((cells == _OUT).any())):
        mark = {"symbol": "square", "size": 12, "color": colour}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=mark, name=name, yaxis="y2")
