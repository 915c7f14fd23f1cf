"""Seeded cases that use every key of the format in every form. They are valid, and need not be feasible."""

import math
from random import Random

NAMES = [
    *("BAIXO IGUAÇU", "1", "007", "1,5", "2.50", "NA", "x", "TRUE", "inf", "=A1", "+B", "-", "@c", "'d", '"e"', "[]"),
    *("Gas, old", "a;b", "a|b|c", "p_max:Coal", "Coal", "coal", "A: 1", "Lake", "Lake (upper)", "Unit [MW]", "N/S"),
    *("Notes", "constant", "slope:Lake", "demand", "hours", "time", "name", "price", "Pumped storage", "Total 2"),
]
STARTS = [{}, {"start": "2026-10-24T23:00", "timezone": "Europe/Oslo"}, {"start": "2026-01-01T00:00-03:00"}]


class _Draw:
    def __init__(self, seed):
        self.rng = Random(seed)
        self.periods = self.rng.choice([1, 1, 2, 3, 5])
        self.names = self.rng.sample(NAMES, len(NAMES))

    def number(self, low, high):
        return round(self.rng.uniform(low, high), self.rng.choice([0, 3, 17]))

    def one_or_series(self, value):
        return [value() for _ in range(self.periods)] if self.rng.random() < 0.6 else value()

    def series(self, low, high):
        return self.one_or_series(lambda: self.number(low, high))

    def limit(self, low, high):
        return self.one_or_series(lambda: math.inf if self.rng.random() < 0.3 else self.number(low, high))

    def some(self, **fields):
        return {key: value for key, value in fields.items() if self.rng.random() < 0.5}

    def units(self, make, least=0):
        flags = [self.one_or_series(lambda: self.rng.random() < 0.4) for _ in range(self.rng.randint(least, 3))]
        return [{"name": self.names.pop(), **make(), **self.some(outage=outage)} for outage in flags]

    def points(self):
        return [[10 * n + self.number(0, 5), self.number(-9, 99)] for n in range(self.rng.randint(1, 4))]

    def ramps(self):
        return self.some(ramp_up=self.number(1, 9), ramp_down=self.number(1, 9), p_initial=self.number(0, 9))

    def limits(self):
        return self.some(p_min=self.series(0, 9), p_max=self.limit(10, 99))

    def thermal(self):
        plain = {"cost": {"linear": self.number(1, 50)}, **self.limits(), **self.some(prohibited_power=[[9.1, 9.5]])}
        extras = self.some(cost_factor=self.series(0, 2), emissions={"nox, dry": {"linear": 2}})
        return self.rng.choice([plain, {"cost_points": self.points()}]) | extras | self.ramps()

    def reservoir(self):
        flows = self.some(q_min=self.series(0, 2), q_max=self.limit(5, 9))
        shapes = [{"power": {"q": 2}, **flows}, {"planes": [{"q": 1}, {}], **flows}, {"power_points": self.points()}]
        water = self.some(inflow=self.series(-1, 9), v_min=self.series(0, 9), v_max=self.limit(50, 99))
        water |= self.some(spill_max=self.limit(0, 9), outflow_min=self.series(0, 2), outflow_max=self.limit(5, 9))
        return {"v_initial": 20, **self.rng.choice(shapes), **water, **self.limits(), **self.ramps()}

    def river(self, upper, lower):
        def past(count):
            return [self.number(0, 9) for _ in range(count)] if self.rng.random() < 0.7 else self.number(0, 9)

        upper |= self.some(downstream=lower, spill_delay=self.number(0, 3)) | {"spill_to": lower}
        count = self.rng.randint(0, 3)
        pasts = {"past_release": past(count), "past_spill": past(self.rng.choice([count, 2]))}
        upper |= pasts
        if count and {len(own) for own in pasts.values() if isinstance(own, list)} == {count}:
            upper |= self.some(past_hours=[self.number(1, 3) for _ in range(count)])

    def storage(self):
        sizes = {key: self.series(20, 99) for key in ("charge_max", "discharge_max", "e_max")}
        shares = self.some(charge_efficiency=self.rng.uniform(0.5, 1), discharge_efficiency=0.9)
        return sizes | shares | self.some(e_min=self.series(0, 9), e_final=15) | {"e_initial": 10}

    def market(self):
        return {"price": self.series(-20, 90), "buy_max": self.series(0, 9), **self.some(sell_max=self.limit(0, 9))}

    def commit(self, unit):
        """A commitment needs finite limits."""
        if not unit.keys() & {"cost_points", "power_points"}:
            unit |= {"q_max": self.series(5, 9)} if "v_initial" in unit else {"p_max": self.series(10, 99)}
        starts = [{"cost": self.number(0, 99)}, {"after": self.number(1, 9), "cost": 0}][self.rng.randint(0, 2) :]
        times = self.some(min_up=self.number(0, 9), min_down=self.number(0, 9), shutdown_cost=self.number(0, 9))
        limits = self.some(startup_limit=self.number(0, 99), shutdown_limit=self.number(0, 99))
        hours = self.rng.choice([-1, 1]) * self.number(1, 9)
        unit["commitment"] = {"initial_hours": hours, "startup": starts, **times, **limits}

    def operation(self, units):
        for unit in (*units["thermal"], *units["reservoir"]):
            if self.rng.random() < 0.5:
                self.commit(unit)
            unit |= self.some(must_run=self.one_or_series(lambda: self.rng.random() < 0.5))
        holders = [unit["name"] for kind in ("thermal", "hydro", "reservoir", "storage") for unit in units[kind]]
        return [
            {"name": name, "requirement": self.series(0, 9)}
            | self.some(direction="down", units=self.rng.sample(holders, self.rng.randint(1, min(3, len(holders)))))
            for name in self.rng.sample([name for name in NAMES if ":" not in name], self.rng.randint(0, 2))
        ]

    def line(self, name, buses):
        source, target = self.rng.sample(buses, 2)
        angles = self.some(shift=self.number(-9, 9), angle_min=self.number(-30, 0), angle_max=self.number(0, 30))
        physics = self.rng.choice([{}, {"reactance": self.rng.choice([-0.1, 1]) * self.number(1, 2), **angles}])
        limits = self.some(limit=self.limit(0, 99), reverse_limit=self.limit(0, 99))
        outage = self.some(outage=self.one_or_series(lambda: self.rng.random() < 0.4))
        return {"name": name, "source": source, "target": target, **physics, **limits, **outage}

    def network(self, units):
        """Buses and lines may have the names of units, and of each other."""
        names = self.rng.sample(NAMES, self.rng.randint(1, 5))
        for unit in (unit for kind in units.values() for unit in kind):
            unit |= {"bus": self.rng.choice(names)} if names[1:] else self.some(bus=names[0])
        buses = [{"name": name, **self.some(demand=self.series(-9, 99))} for name in names]
        lines = [self.line(name, names) for name in self.rng.sample(NAMES, self.rng.randint(0, 5) if names[1:] else 0)]
        return {"demand": None, "periods": self.periods, "bus": buses, "line": lines, **self.some(base_mva=12.5)}


def any_case(seed):
    draw = _Draw(seed)
    rng, series, some = draw.rng, draw.series, draw.some
    fixed_head = {"discharge": {"linear": 1}, "water": 9}
    units = {
        "thermal": draw.units(draw.thermal, least=1),
        "hydro": draw.units(lambda: fixed_head | draw.limits() | draw.ramps()),
        "reservoir": draw.units(draw.reservoir),
        "wind": draw.units(lambda: {"power": series(0, 9), **some(curtailable=True)}),
        "renewable": draw.units(lambda: {"p_max": series(10, 99), **some(p_min=series(0, 9))}),
        "storage": draw.units(draw.storage),
        "market": draw.units(draw.market),
    }
    lakes = [plant["name"] for plant in units["reservoir"]]
    for upper, lower in zip(units["reservoir"], lakes[1:]):
        draw.river(upper, lower)
    if lakes[1:]:
        ends = {"source": lakes[1], "target": lakes[0], "consumption": draw.number(0, 2)}
        units["pump"] = draw.units(lambda: {**ends, "q_max": series(0, 9), **some(reversible=lakes[0])})
    names = [unit["name"] for kind in units.values() for unit in kind]
    groups = [
        {"name": name, "units": rng.sample(names, rng.randint(1, min(4, len(names))))}
        | some(p_min=series(-9, 9), p_max=series(10, 99))
        for name in rng.sample([*names[:2], "Total", "G"], rng.randint(0, 3))
    ]
    cuts = [
        some(constant=draw.number(-9, 1e9), slopes=some(**{name: draw.number(-2, 1) for name in lakes}))
        for _ in range(rng.randint(0, 3))
    ]
    caps = some(cost=1e9, loss=0) | (some(**{"nox, dry": 8.5}) if "emissions" in units["thermal"][0] else {})
    case = {"name": rng.choice(NAMES), "demand": [draw.number(0, 999) for _ in range(draw.periods)]}
    case |= some(hours=draw.one_or_series(lambda: rng.choice([0.25, 1, 2])), deficit_cost=series(0, 9999))
    case |= rng.choice(STARTS) | {"group": groups, "future_cost": cuts, "caps": caps}
    case |= {"reserve": draw.operation(units)} if seed % 3 else {}
    return case | units | (draw.network(units) if seed % 2 else {})
