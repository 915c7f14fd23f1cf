"""A Pareto sweep beside separate solves."""

from common import judged, table, timed

import hydrothermal as ht
from hydrothermal.studies.tradeoff.pareto import simplex


def pareto_grid() -> str:
    case = ht.load("dhillon")
    grid = [dict(zip(case.weights, shares)) for shares in simplex(10, len(case.weights))]
    ht.solve(case, "ipopt")
    separate, _ = timed(lambda: [ht.solve(ht.build(case, weights=weights), "ipopt").objective for weights in grid])
    rows = [[f"{len(grid):,} separate build-and-solve calls through IPOPT", f"{separate:.1f}", "", "", ""]]
    for method, target in (("auto", 10), ("ipopt", None)):
        seconds, _ = timed(lambda method=method: ht.pareto(case, step=0.1, normalise=False, method=method))
        rows.append([f"`ht.pareto` with `{method}`", f"{seconds:.1f}", *judged(separate / seconds, target)])
    return table(["dhillon, step 0.1", "seconds", "times faster", "target", "met"], rows)
