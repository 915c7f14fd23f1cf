"""The report's tables of committed units and of congested lines."""

import numpy as np

from hydrothermal.plots._congestion import Loading
from hydrothermal.plots._digest import Table, number, when
from hydrothermal.plots._running import status
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

_MOST_RUNS = 8


def committed(result: Result) -> Table:
    names, on, _, starts, costs = status(result)
    rows = [
        [
            name,
            when(unit_on, _MOST_RUNS) or "none",
            number(unit_on @ inside(result).system.hours),
            str(count),
            number(cost),
        ]
        for name, unit_on, count, cost in zip(names, on, starts.sum(axis=1), costs)
    ]
    return ["unit", "periods on", "hours on", "starts", "cost of starts and stops"], rows


def congested(result: Result, load: Loading, most: int) -> Table:
    """Tabulate the congested lines, with the largest flow and price difference during the congestion."""
    lines, rows = {line.name: line for line in result.case.line}, []
    for row in load.congested[:most]:
        line, full = lines[load.names[row]], load.full[row]
        known = [values[~np.isnan(values)] for values in (load.flow[row, full], load.step[row, full])]
        figures = [number(max(values, key=abs)) if len(values) else "" for values in known]
        rows.append([line.name, line.source, line.target, when(full, _MOST_RUNS), *figures])
    return ["line", "source", "target", "periods at the limit", "flow, MW", "price at target less source"], rows
