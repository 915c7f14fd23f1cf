"""Figures of a run's progress, of many seeds, and of a Pareto front."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.plots._arguments import COMPARISON, FRONT, RESULT, takes
from hydrothermal.plots._style import (
    ACCENT,
    GREY,
    INK,
    MARK,
    MIN_RELATIVE_SPAN,
    objective_label,
    objective_unit,
    styled,
    text,
)
from hydrothermal.solvers.results.result import Result
from hydrothermal.studies.comparison import reference_name, reference_value
from hydrothermal.studies.tradeoff.front import Front, Point


def _objective_axis(result: Result) -> dict:
    unit = objective_unit(result.case)
    return {"title": "weighted objective" if unit == "objective" else f"cost ({unit})", "tickformat": ",.7~r"}


@takes(RESULT)
def convergence(result: Result, bound: float | None = None) -> go.Figure:
    """Draw the objective during a run, against the run's bound or one that you give."""
    history = result.history
    if "objective" not in history:
        raise InputError(f"{result.method} kept no history to draw")
    timed = "seconds" in history
    x, style = history["seconds"] if timed else history.index, {"mode": "lines", "line_shape": "hv"} if timed else {}
    values = history["objective"].astype(float)
    figure = go.Figure(
        go.Scatter(x=x, y=values, name="best schedule" if timed else "iterate", line_color=ACCENT, **style)
    )
    bound = result.bound if bound is None else bound
    if "bound" in history or bound is not None:
        bounds = history["bound"].astype(float) if "bound" in history else pd.Series(bound, history.index)
        figure.add_scatter(
            x=x, y=bounds, name="proven bound", mode="lines", line={"color": MARK, "dash": "dash", "shape": "hv"}
        )
        if "bound" in history and bound is not None and (span := values.max() - bound) > 0:
            figure.update_yaxes(range=[max(bounds.min(), bound - span) - 0.05 * span, values.max() + 0.05 * span])
    figure.update_layout(
        xaxis_title="time (s)" if timed else "iteration", yaxis=_objective_axis(result), showlegend=True
    )
    return styled(figure, f"Convergence of {text(result.method)}", 380)


@takes(COMPARISON)
def spread(comparison: pd.DataFrame) -> go.Figure:
    """Draw each feasible run's objective by method, from the table of `compare`, against the optimum or bound."""
    reference, figure = comparison.attrs["reference"], go.Figure()
    for label in comparison.index:
        if values := [run.objective for run in comparison.attrs["results"][label] if run.feasible]:
            dots = {"boxpoints": "all", "pointpos": 0, "jitter": 0.4, "marker": {"color": ACCENT, "size": 7}}
            figure.add_box(
                y=values, name=text(str(label)), line={"color": GREY, "width": 1}, fillcolor="#f0f4f8", **dots
            )
    if (level := reference_value(reference)) is not None:
        name = reference_name(reference)
        figure.add_hline(level, line={"color": MARK, "dash": "dash", "width": 1}, annotation_text=name)
        top = max([level + MIN_RELATIVE_SPAN * abs(level), *(max(box.y) for box in figure.data)])
        figure.update_yaxes(range=[level - 0.1 * (top - level), top + 0.1 * (top - level)])
    figure.update_layout(
        xaxis={"title": "method", "type": "category"}, yaxis=_objective_axis(reference), showlegend=False
    )
    return styled(figure, "Objective of each run")


def _marked(found: Front) -> list[tuple[str, Point, str, str]]:
    if not found.points:
        raise InputError("the front has no point to draw")
    marks = (
        ("compromise", found.compromise, MARK, "star"),
        ("max-min, solved directly", found.direct, INK, "diamond-open"),
        ("the case's weights", found.case_weights, "#d9822b", "square-open"),
    )
    return [(label, point, colour, symbol) for label, point, colour, symbol in marks if point is not None]


@takes(FRONT)
def front(found: Front, x: str | None = None, y: str | None = None) -> go.Figure:
    """Draw the front in two of its objectives, by default the first two, with the compromise marked."""
    marks, x = _marked(found), x or found.objectives[y == found.objectives[0]]
    y = y or next(name for name in found.objectives if name != x)
    for name in {x, y} - set(found.objectives):
        raise InputError(f"the front has no objective {name!r}; {suggest(name, found.objectives)}")
    table, figure = found.table, go.Figure()
    shades = {
        "color": table["membership"],
        "colorscale": [[0, "#c9d6e3"], [1, ACCENT]],
        "size": 7 if len(table) < 300 else 5,
    }
    hover = "%{x:,.2f}, %{y:,.2f}<br>membership %{marker.color:.3f}<extra></extra>"
    figure.add_scatter(
        x=table[x],
        y=table[y],
        mode="markers",
        name="efficient (darker: higher membership)",
        marker=shades,
        hovertemplate=hover,
    )
    for label, point, colour, symbol in marks:
        marker = {"color": colour, "symbol": symbol, "size": 13, "line_width": 0 if symbol == "star" else 2}
        figure.add_scatter(x=[point.objectives[x]], y=[point.objectives[y]], mode="markers", name=label, marker=marker)
    figure.update_layout(xaxis_title=objective_label(found.case, x), yaxis_title=objective_label(found.case, y))
    figure.update_xaxes(tickformat=",.7~r").update_yaxes(tickformat=",.7~r")
    return styled(figure, "Pareto front", 460)


@takes(FRONT)
def parallel(found: Front) -> go.Figure:
    """Draw each point as a line across the objectives, with best values at the bottom and worst at the top.

    These are plain lines, because Plotly's parallel coordinates need WebGL and cannot mark one point.
    """
    marks, names = _marked(found), found.objectives
    values = found.table[list(names)]
    low, high = values.min().to_numpy(), values.max().to_numpy()
    span, axes = np.where(high > low, high - low, 1.0), np.arange(len(names))
    gaps = np.full((len(values), 1), np.nan)
    lines = {"x": np.tile(np.r_[axes, np.nan], len(values)), "y": np.hstack([(values - low) / span, gaps]).ravel()}
    faint = {
        "color": f"rgba(33,102,172,{min(0.5, 0.08 + 12 / len(values)):.2f})",
        "width": 1 if len(values) < 300 else 0.4,
    }
    figure = go.Figure(go.Scatter(**lines, mode="lines", name="efficient", line=faint, hoverinfo="skip"))
    for label, point, colour, _ in marks:
        point_values = np.array([point.objectives[name] for name in names])
        figure.add_scatter(
            x=axes,
            y=(point_values - low) / span,
            name=label,
            line={"color": colour, "width": 3},
            text=[f"{v:,.2f}" for v in point_values],
            hoverinfo="text+name",
        )
    for axis in axes.tolist():
        figure.add_shape(type="line", x0=axis, x1=axis, y0=0, y1=1, line={"color": INK, "width": 1})
        for height, value, shift in ((0, low[axis], -11), (1, high[axis], 11)):
            figure.add_annotation(x=axis, y=height, yshift=shift, text=f"{value:,.6g}", showarrow=False)
    figure.update_xaxes(
        tickvals=axes, ticktext=[objective_label(found.case, name) for name in names], showgrid=False, zeroline=False
    )
    return styled(figure.update_yaxes(visible=False, range=[-0.1, 1.1]), "All objectives, lower is better", 460)
