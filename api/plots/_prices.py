"""What power and water are worth over time."""

import numpy as np
import plotly.graph_objects as go

from hydrothermal.data.errors import InputError
from hydrothermal.plots._panels import Units, chosen, heatmap, leading
from hydrothermal.plots._style import ACCENT, MOST_LINES, Periods, Timeline, colours, objective_unit, styled, text
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

_DASHES = ("dot", "dash", "dashdot", "longdash")


def _price_note(result: Result, time: Timeline) -> str:
    return (f", {result.details['prices']}" if "prices" in result.details else "") + time.note


def prices(result: Result, *, periods: Periods = None) -> go.Figure:
    """The objective's rise per extra MWh of demand, beside the markets' prices. Of many markets, the busiest."""
    time, price, case = Timeline(result, periods), inside(result).values("price"), result.case
    if price is None and not case.market:
        raise InputError(f"{result.method} gave no prices to draw")
    figure, unit, system = go.Figure(), objective_unit(case), inside(result).system
    if price is not None:
        figure.add_scatter(**time.steps(price), name="system price" if case.market else "price", line_color=ACCENT)
    title = "Prices"
    if case.market:
        power, colour, is_open = chosen(result, "power", None), colours(case), system.available[system.market]
        by_trade = sorted(zip(case.market, is_open), key=lambda pair: -np.abs(power[pair[0].name]) @ system.hours)
        for (market, available), dash in zip(by_trade, _DASHES):
            line = {"color": colour[market.name], "dash": dash}
            figure.add_scatter(
                **time.steps(np.where(available, market.price, np.nan)), name=text(market.name), line=line
            )
        if len(by_trade) > len(_DASHES):
            title += f", with the {len(_DASHES)} busiest of {len(by_trade)} markets"
        if (money := text(case.units.currency or "money")) != unit:
            unit = f"{unit}/MWh; markets in {money}"
        figure.update_traces(line={"width": 5}, opacity=0.45, selector={"line_color": ACCENT})
        figure.update_layout(showlegend=True, hovermode="x unified")
    figure.update_layout(xaxis_title=time.label, yaxis_title=f"price ({unit}/MWh)")
    return styled(figure, title + _price_note(result, time), 340)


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
