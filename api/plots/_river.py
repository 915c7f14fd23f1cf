"""The reservoirs as a diagram, with the water flowing from left to right."""

from collections import defaultdict

import plotly.graph_objects as go

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.reading import CaseLike, load
from hydrothermal.models.river import distances_to_sea, upstream_first
from hydrothermal.plots._style import GREY, colours, styled, text
from hydrothermal.solvers.results.result import Result


def _lanes(case: Case) -> dict[str, float]:
    """Each source has a lane of its own, next to those that it joins. A plant lies amid those that feed it."""
    above: dict[str | None, list[str]] = defaultdict(list)
    for plant in case.reservoir:
        above[plant.downstream].append(plant.name)
    lanes: dict[str, float] = {}
    pending = above[None][::-1]
    while pending:
        if feeders := above[name := pending.pop()]:
            pending += feeders[::-1]
        else:
            lanes[name] = len(lanes)
    for name in (case.reservoir[i].name for i in upstream_first(case)):
        if feeders := above[name]:
            lanes[name] = sum(lanes[feeder] for feeder in feeders) / len(feeders)
    return lanes


def river(source: CaseLike | Result) -> go.Figure:
    """The river of a case or a result, with the delay of each reach."""
    case = source.case if isinstance(source, Result) else load(source)
    if not case.reservoir:
        raise InputError("the case has no reservoir to draw")
    lanes, colour = _lanes(case), colours(case)
    steps = {plant.name: -distance for plant, distance in zip(case.reservoir, distances_to_sea(case))}
    figure = go.Figure()
    for plant in case.reservoir:
        if (target := plant.downstream) is not None:
            (x, y), (to_x, to_y) = ((steps[name], lanes[name]) for name in (plant.name, target))
            arrow = {"arrowhead": 2, "arrowwidth": 1.5, "arrowcolor": GREY, "standoff": 13, "startstandoff": 13}
            figure.add_annotation(x=to_x, y=to_y, ax=x, ay=y, axref="x", ayref="y", text="", **arrow)
            figure.add_annotation(
                x=(x + to_x) / 2,
                y=(y + to_y) / 2,
                text=f"{plant.delay:g} h",
                showarrow=False,
                bgcolor="white",
                font_size=11,
            )
    figure.add_scatter(
        x=list(steps.values()),
        y=[lanes[name] for name in steps],
        text=list(map(text, steps)),
        mode="markers+text",
        textposition="top center",
        hoverinfo="text",
        marker={"size": 20, "symbol": "triangle-down", "color": [colour[name] for name in steps]},
    )
    figure.update_xaxes(visible=False, range=[min(steps.values()) - 0.4, 0.4])
    figure.update_yaxes(visible=False, range=[max(lanes.values()) + 0.5, -0.7])
    return styled(figure, "River, with travel times", 220 + int(48 * max(lanes.values())))
