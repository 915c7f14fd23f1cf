"""Each reserve against its requirement, beside its price."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from hydrothermal.plots._running import products
from hydrothermal.plots._style import (
    ACCENT,
    GREY,
    INK,
    MOST_LINES,
    PALE,
    Timeline,
    objective_unit,
    price_note,
    styled,
    text,
)
from hydrothermal.solvers.results.result import Result

_MAX_HEADROOM_SHOWN = 3
"""The axis ends at this many times the requirement, so that a large headroom does not flatten the other lines."""


def reserves(result: Result) -> go.Figure:
    """Draw a row for each reserve product. With many products, only those that bind most often are drawn."""
    time, found = Timeline(result, None), products(result)
    shown = found if len(found) <= MOST_LINES else sorted(found, key=lambda one: -one.binds.sum())[:MOST_LINES]
    priced, titles = found[0].price is not None, []
    for product in shown:
        titles.append(f"{text(product.name)} ({product.direction}ward)")
        if product.price is not None:
            titles.append("its price" + ", with gaps where no more can be held" * bool(np.isnan(product.price).any()))
    figure = make_subplots(
        len(shown), 1 + priced, subplot_titles=titles, vertical_spacing=0.3 / len(shown), x_title=time.label
    )
    figure.update_annotations(font_size=13)
    for row, product in enumerate(shown, 1):
        for name, values, style in (
            ("held", product.held, {"fill": "tozeroy", "fillcolor": PALE, "line": {"width": 0}}),
            ("headroom", np.where(np.isinf(product.headroom), np.nan, product.headroom), {"line_color": GREY}),
            ("required", product.required, {"line": {"color": INK, "dash": "dash", "width": 1.5}}),
        ):
            figure.add_scatter(
                **time.steps(values), name=name, legendgroup=name, showlegend=row == 1, **style, row=row, col=1
            )
        top = min(product.headroom.max(), _MAX_HEADROOM_SHOWN * product.required.max())
        figure.update_yaxes(title="MW", range=[0, 1.08 * max(top, product.held.max()) or 1], row=row, col=1)
        if product.price is not None:
            figure.add_scatter(
                **time.steps(product.price), name="price", line_color=ACCENT, showlegend=False, row=row, col=2
            )
            title = f"{objective_unit(result.case)}/MW/h"
            figure.update_yaxes(title=title, rangemode="tozero", row=row, col=2)
    figure.update_xaxes(range=time.edges[[0, -1]])
    note = f", the {len(shown)} of {len(found)} that bind most" * (len(shown) < len(found))
    return styled(figure, f"Reserves{note}{price_note(result) * priced}{time.note}", 130 + 190 * len(shown))
