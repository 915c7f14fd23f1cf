"""Plants with turbines. `HYDROTHERMAL_DATA` names a folder with `cases/shop-six.json` and `iguacu-turbines.json`."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import table
from real_systems import DATA, apart

import hydrothermal as ht

QUARTERS_IN_A_WEEK = 7 * 24 * 4


def _with_prices(case: ht.Case, prices: np.ndarray, **changes: object) -> dict:
    data = case.to_dict()
    return data | {"market": [data["market"][0] | {"price": prices.tolist()}]} | changes


def _runs() -> Iterator[tuple[str, object, float]]:
    yield "two-plant-river", "two-plant-river", 60
    shop, iguacu = (ht.load(DATA / "cases" / f"{name}.json") for name in ("shop-six", "iguacu-turbines"))
    prices = np.array(shop.market[0].price)
    yield "shop-six", shop, 60
    yield "shop-six, prices 5 h later and × 1.1", _with_prices(shop, 1.1 * np.roll(prices, 5)), 60
    yield "shop-six, prices 17 h later and × 0.85", _with_prices(shop, 0.85 * np.roll(prices, 17)), 60
    week = np.resize(np.repeat(prices, 4), QUARTERS_IN_A_WEEK)
    yield "shop-six, a week at quarter-hours", _with_prices(shop, week, hours=0.25, demand=[0] * len(week)), 110
    yield "iguacu-turbines", iguacu, 115
    for factor in (0.95, 1.04):
        demand = (factor * np.array(iguacu.demand)).tolist()
        yield f"iguacu-turbines, load × {factor}", iguacu.to_dict() | {"demand": demand}, 115


def proven_gaps() -> str:
    """Two runs share the machine."""
    with ThreadPoolExecutor(2) as pool:
        started = {name: pool.submit(apart, source, time_limit=seconds) for name, source, seconds in _runs()}
    rows = []
    for name, future in started.items():
        run = future.result()
        cost, first = ("none", "") if run["objective"] is None else (f"{run['objective']:,.2f}", f"{run['first']:.1f}")
        gap = "none" if run["gap"] is None else f"{run['gap']:.3%}"
        rows.append([name, cost, gap, first, f"{run['seconds']:.0f}", f"{run['MB']:,.0f}"])
    return table(["case", "cost", "proven gap", "seconds to a first schedule", "seconds", "peak MB"], rows)
