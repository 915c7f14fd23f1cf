"""An verifier and a search for tiny cases, written from the manual's equations with no code of the package.

A case is a plain dict. A schedule is an array with a column per period, and a row for each unit's output, then each
reservoir's discharge, then each reservoir's spill. The search may miss the optimum, but what it returns is feasible to
rounding, so it can refute a claim and never makes one.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

EXACT = 1e-11
CUBIC_METRES_PER_HOUR = {"m3/s": 3600.0, "1e4 m3/h": 1e4, "cfs": 3600 * 0.3048**3}
CUBIC_METRES = {"m3": 1.0, "1e4 m3": 1e4, "hm3": 1e6, "acre-ft": 43_560 * 0.3048**3}


def curve(terms, x):
    value = (terms.get("quadratic", 0) * x + terms.get("linear", 0)) * x + terms.get("constant", 0)
    return value + terms["exp_amplitude"] * np.exp(terms["exp_rate"] * x) if "exp_amplitude" in terms else value


def volume_per_flow_hour(case):
    units = case.get("units", {})
    return CUBIC_METRES_PER_HOUR[units["flow"]] / CUBIC_METRES[units["volume"]] if "flow" in units else 1.0


def available(farm, periods):
    if "power" in farm:
        return np.zeros(periods) + farm["power"]
    speed = np.zeros(periods) + farm["speed"]
    share = np.where(speed >= farm["rated_speed"], 1, np.clip(curve(farm["curve"], speed), 0, 1))
    return farm["rating"] * share * (speed >= farm["cut_in"]) * (speed < farm["cut_out"])


def overlap(starts, ends, edges):
    """The hours that each interval (a row) shares with each period (a column)."""
    return np.maximum(np.minimum(ends[:, None], edges[1:]) - np.maximum(starts[:, None], edges[:-1]), 0)


class System:
    """The equations of a case. Most take a stack of schedules, and complex ones, which gives exact derivatives."""

    def __init__(self, case):
        self.case, self.demand = case, np.array(case["demand"], float)
        self.periods = len(self.demand)
        self.hours = np.zeros(self.periods) + case.get("hours", 1)
        self.k, self.weights = volume_per_flow_hour(case), case.get("weights", {"cost": 1})
        self.thermal, self.hydro, self.lakes, self.wind = (
            case.get(kind, []) for kind in ("thermal", "hydro", "reservoir", "wind")
        )
        units, lakes = self.thermal + self.hydro + self.lakes + self.wind, len(self.lakes)
        self.row = {unit["name"]: i for i, unit in enumerate(units)}
        self.q_row = {lake["name"]: len(units) + i for i, lake in enumerate(self.lakes)}
        self.s_row = {name: row + lakes for name, row in self.q_row.items()}
        self.shape = (len(units) + 2 * lakes, self.periods)
        self._read_limits(units)
        self._read_losses()
        self._read_rivers()

    def _read_limits(self, units):
        self.low, self.high, self.zones = np.zeros(self.shape), np.zeros(self.shape), {}
        for i, unit in enumerate(units):
            self.low[i], self.high[i] = unit.get("p_min", 0), unit.get("p_max", np.inf)
            self.zones[i] = unit.get("prohibited_power", [])
        for farm in self.wind:
            i = self.row[farm["name"]]
            self.high[i] = available(farm, self.periods)
            self.low[i] = 0 if farm.get("curtailable") else self.high[i]
        for lake in self.lakes:
            i = self.q_row[lake["name"]]
            self.low[i], self.high[i] = lake.get("q_min", 0), lake.get("q_max", np.inf)
            self.high[self.s_row[lake["name"]]] = lake.get("spill_max", 0)
            self.zones[i] = lake.get("prohibited_discharge", [])

    def _read_losses(self):
        losses, count = self.case.get("losses"), len(self.row)
        self.b, self.b0, self.b00 = np.zeros((count, count)), np.zeros(count), 0.0
        if losses:
            rows, base = [self.row[name] for name in losses["units"]], losses.get("base_mva", 1)
            self.b[np.ix_(rows, rows)] = np.array(losses["B"]) / base
            self.b0[rows], self.b00 = losses.get("B0", 0), losses.get("B00", 0) * base

    def _read_rivers(self):
        edges = np.r_[0, np.cumsum(self.hours)]
        self.given = {lake["name"]: self.hours * lake.get("inflow", 0) for lake in self.lakes}
        self.upstream = {lake["name"]: [] for lake in self.lakes}
        for lake in self.lakes:
            if "downstream" not in lake:
                continue
            below, delay, past = lake["downstream"], lake.get("delay", 0), lake.get("past_release", 0)
            self.upstream[below].append((lake["name"], overlap(edges[:-1] + delay, edges[1:] + delay, edges)))
            length = lake.get("past_hours", self.hours[0]) if isinstance(past, list) else delay
            past = np.atleast_1d(past)
            length = np.zeros(len(past)) + length
            starts = delay - np.cumsum(length[::-1])[::-1]
            self.given[below] = self.given[below] + past @ overlap(starts, starts + length, edges)

    def within(self, low, high):
        """The system as it is in one smooth piece, given by its limits."""
        return self

    def loss(self, x):
        power = x[..., : len(self.row), :]
        return (power * (self.b @ power)).sum(axis=-2) + self.b0 @ power + self.b00

    def delivered(self, x):
        return x[..., : len(self.row), :].sum(axis=-2) - self.loss(x)

    def past_the_peak(self, x):
        """Whether more output of some unit delivers less, as at the far root of Kron's formula."""
        return bool(((self.b + self.b.T) @ x[: len(self.row)] + self.b0[:, None] >= 1).any())

    def release(self, name, x):
        return x[..., self.q_row[name], :] + x[..., self.s_row[name], :]

    def arriving(self, name, x):
        return self.k * (self.given[name] + sum(self.release(up, x) @ hours for up, hours in self.upstream[name]))

    def gain(self, lake, x):
        """The volume at each period's end less the first volume, which keeps its digits in an enormous lake."""
        return np.cumsum(self.arriving(lake["name"], x) - self.k * self.hours * self.release(lake["name"], x), axis=-1)

    def outputs(self, lake, x):
        """The value of the surface, or of each plane."""
        end = self.gain(lake, x)
        start = np.concatenate([0 * end[..., :1], end[..., :-1]], axis=-1)
        v = lake["v_initial"] + {"end": end, "start": start, "mean": (start + end) / 2}[lake.get("head_volume", "end")]
        q, s = x[..., self.q_row[lake["name"]], :], x[..., self.s_row[lake["name"]], :]
        terms = {"v2": v * v, "q2": q * q, "vq": v * q, "v": v, "q": q, "spill": s, "constant": 1}
        return [sum((c * terms[key] for key, c in f.items()), 0 * q) for f in lake.get("planes") or [lake["power"]]]

    def water_used(self, plant, x):
        if "discharge" in plant:
            return self.k * curve(plant["discharge"], x[..., self.row[plant["name"]], :]) @ self.hours
        return self.k * x[..., self.q_row[plant["name"]], :] @ self.hours

    def parts(self, x, signs=None):
        """The weighted terms of the objective. `signs` fixes the lobe of each valve term."""
        cost = self.weights.get("cost", 0)
        parts = [self.weights.get("loss", 0) * self.loss(x) @ self.hours]
        for i, unit in enumerate(self.thermal):
            power = x[..., i, :]
            rate = cost * curve(unit["cost"], power)
            if "valve" in unit:
                wave = unit["valve"]["amplitude"] * np.sin(unit["valve"]["frequency"] * (power - unit.get("p_min", 0)))
                rate = rate + cost * (np.abs(wave) if signs is None else signs[i] * wave)
            for name, emission in unit.get("emissions", {}).items():
                rate = rate + self.weights.get(name, 0) * curve(emission, power)
            parts.append(rate @ self.hours)
        for lake in self.lakes:
            if "end_value" in lake:
                parts.append(-cost * lake["end_value"] * (lake["v_initial"] + self.gain(lake, x)[..., -1]))
        return parts

    def objective(self, x):
        return float(sum(self.parts(x)))

    def sizes(self, x, floor):
        """What a miss is measured against: the power that flows, and the water that moves at each plant."""
        sizes = {"power": max(1, np.abs(self.demand).max(), np.abs(x[: len(self.row)]).max())}
        for plant in self.hydro:
            sizes[plant["name"]] = max(floor, self.k, plant["water"])
        for lake in self.lakes:
            name = lake["name"]
            moved = np.abs(self.arriving(name, x)).sum() + self.k * np.abs(self.release(name, x)) @ self.hours
            sizes[name] = max(floor, self.k, moved) + 1e-4 * lake["v_initial"] * (1 if floor == 0 else 1e-5)
        return sizes

    def rows(self, x, sizes, clipped):
        """Equalities (zero) and inequalities (not negative) by name, given the periods in which each plant clips."""
        mw = sizes["power"]
        equal, above = {"balance": (self.delivered(x) - self.demand) / mw}, {}
        for i, unit in enumerate(self.thermal):
            power = x[..., i, :]
            before = np.concatenate([0 * power[..., :1] + unit.get("p_initial", 0), power[..., :-1]], axis=-1)
            first = 0 if "p_initial" in unit else 1
            for key, sign in (("ramp_up", 1), ("ramp_down", -1)):
                if key in unit:
                    above[key, unit["name"]] = (unit[key] * self.hours - sign * (power - before))[..., first:] / mw
        for plant in self.hydro + self.lakes:
            if "water" in plant:
                miss = self.water_used(plant, x) - plant["water"] + plant.get("spill", 0)
                equal["water", plant["name"]] = miss[..., None] / sizes[plant["name"]]
        for lake in self.lakes:
            name, gain, first = lake["name"], self.gain(lake, x), lake["v_initial"]
            above["v_min", name] = (gain + (first - lake.get("v_min", 0))) / sizes[name]
            if "v_max" in lake:
                above["v_max", name] = (lake["v_max"] - first - gain) / sizes[name]
            if "v_final" in lake:
                equal["v_final", name] = (gain[..., -1:] + (first - lake["v_final"])) / sizes[name]
            power, off = x[..., self.row[name], :], clipped[self.row[name]]
            equal["clipped", name] = power[..., off] / mw
            for n, output in enumerate(self.outputs(lake, x)):
                (above if "planes" in lake else equal)["output", name, n] = (output - power)[..., ~off] / mw
                if "planes" not in lake:
                    above["clipped", name] = -output[..., off] / mw
        return equal, above

    def clipping(self, x):
        clipped = np.zeros(self.shape, bool)
        for lake in self.lakes:
            if lake.get("negative_power") == "clip":
                clipped[self.row[lake["name"]]] = np.min(self.outputs(lake, x), axis=0) < 0
        return clipped

    def worst_miss(self, x, floor=0):
        """The largest relative miss and its name. Volumes are measured against at least `floor`."""
        sizes = self.sizes(x, floor)
        equal, above = self.rows(x, sizes, self.clipping(x))
        misses = [(np.abs(value).max(initial=0), key) for key, value in equal.items()]
        misses += [(-value.min(initial=0), key) for key, value in above.items()]
        size = np.maximum(1, np.abs(x))
        size[: len(self.row)] = sizes["power"]
        misses.append(((np.maximum(self.low - x, x - self.high) / size).max(), "limits"))
        for i, zones in self.zones.items():
            misses += [((np.minimum(x[i] - a, b - x[i]) / size[i]).max(), ("zone", i)) for a, b in zones]
        return max(misses, key=lambda miss: np.nan_to_num(miss[0], nan=np.inf))

    def schedule(self, power, discharge, spill):
        """The array for three mappings from a name to a series."""
        rows = [power[name] for name in self.row]
        rows += [table[name] for table in (discharge, spill) for name in self.q_row]
        return np.array([np.asarray(row, float) for row in rows])


class Witness(NamedTuple):
    objective: float
    schedule: np.ndarray
    doubt: float  # the most that the schedule can have gained by its rounding errors


class Search:
    """SLSQP within one smooth piece at a time: a lobe, a side of each zone, and clipping or not."""

    def __init__(self, system):
        self.system, self.low, self.high = system, system.low, system.high.copy()
        units = len(system.row)
        most = 1.3 * (np.abs(system.demand).max() - np.minimum(system.low[:units], 0).sum(axis=0).min()) + 10
        self.high[:units] = np.minimum(self.high[:units], np.maximum(most, self.low[:units]))
        self.high[units:] = np.where(np.isinf(self.high[units:]), self.low[units:] + most, self.high[units:])
        self.pieces = {at: self._pieces(*at) for at in np.ndindex(system.shape)}
        self.best, self.best_choice = None, None

    def _pieces(self, i, t):
        """Each as (low, high, sign of the valve term, whether the plant clips)."""
        system, bands = self.system, [(self.low[i, t], self.high[i, t])]
        for a, b in system.zones.get(i, []):
            cut = [part for low, high in bands for part in ((low, min(high, a)), (max(low, b), high))]
            bands = [(low, high) for low, high in cut if low <= high] or bands
        if i < len(system.thermal) and "valve" in system.thermal[i]:
            width, first, pieces = np.pi / system.thermal[i]["valve"]["frequency"], self.low[i, t], []
            for low, high in bands:
                for n in range(int((low - first) // width), int((high - first) // width) + 1):
                    pieces.append((max(low, first + n * width), min(high, first + (n + 1) * width), (-1) ** n, False))
            return pieces
        clips = any(system.row[lake["name"]] == i and lake.get("negative_power") == "clip" for lake in system.lakes)
        return [(low, high, 1, off) for low, high in bands for off in ([False, True] if clips else [False])]

    def choice_at(self, x):
        clipped = self.system.clipping(x)
        return tuple(
            int(
                np.argmin([max(low - x[at], x[at] - high) + 1e9 * (off != clipped[at]) for low, high, _, off in pieces])
            )
            for at, pieces in self.pieces.items()
        )

    def _arrays(self, choice):
        table = np.array([pieces[n] for pieces, n in zip(self.pieces.values(), choice)], float)
        return table.T.reshape(4, *self.system.shape)

    def plausible(self, choice):
        low, high = self._arrays(choice)[:2]
        demand = self.system.demand
        return (self.system.delivered(low) <= demand + 1e-6).all() and (
            self.system.delivered(high) >= demand - 1e-6
        ).all()

    def neighbours(self, choice):
        """The choices that differ by one step, then those that differ by two."""
        counts = [len(pieces) for pieces in self.pieces.values()]
        steps = [(i, n + d) for i, n in enumerate(choice) for d in (-1, 1) if 0 <= n + d < counts[i]]
        pairs = [pair for pair in itertools.combinations(steps, 2) if pair[0][0] != pair[1][0]]
        pairs.sort(key=lambda pair: (pair[0][0] - pair[1][0]) % self.system.periods != 0)
        for moves in [(step,) for step in steps] + pairs:
            yield tuple(dict(moves).get(i, n) for i, n in enumerate(choice))

    def offer(self, x, choice):
        system = self.system
        miss = system.worst_miss(x)[0]
        if not miss <= EXACT or system.past_the_peak(x):
            return
        objective = system.objective(x)
        if self.best is None or objective < self.best.objective:
            steps = x + 1e-30j * np.eye(x.size).reshape(-1, *x.shape)
            steepest = np.abs(sum(system.parts(steps, np.ones(x.shape))).imag).max() * 1e30
            sizes = system.sizes(x, 0)
            reach = sizes.pop("power") + 100 * sum(sizes.values()) / system.k
            self.best, self.best_choice = Witness(objective, x, 10 * (miss + 1e-15) * reach * steepest), choice

    def descend(self, choice, start):
        system = self.system
        low, high, signs, clipped = self._arrays(choice)
        start, free = np.clip(start, low, high), high > low
        self.offer(start, choice)
        if not free.any():
            return
        system = system.within(low, high)
        span, sizes, memory = (high - low)[free], system.sizes((low + high) / 2, 0), {}
        steps = np.zeros((len(span), *system.shape), complex)
        steps[:, free] = 1e-30j * np.diag(span)

        def point(z):
            x = low.copy()
            x[free] += z * span
            return np.clip(x, low, high)

        def at(z):
            """Values and derivatives of the objective, the equalities and the inequalities."""
            if z.tobytes() not in memory:
                x = point(z) + steps
                rows = [[np.zeros((len(z), 0)), *group.values()] for group in system.rows(x, sizes, clipped > 0)]
                values = [sum(system.parts(x, signs)), *(np.concatenate(group, axis=-1) for group in rows)]
                memory[z.tobytes()] = [(value[0].real.copy(), value.imag.T * 1e30) for value in values]
            return memory[z.tobytes()]

        z = (start - low)[free] / span
        (first, gradient), (_, jacobian), (_, sides) = at(z)
        scale = max(np.median(np.abs(gradient[gradient != 0])), 1e-9) if gradient.any() else 1.0
        # SLSQP stops at dependent equalities, and at rows that no variable moves.
        triangle, order = qr(jacobian.T, mode="r", pivoting=True)
        equal, above = order[: (np.abs(np.diag(triangle)) > 1e-10).sum()], np.abs(sides).sum(axis=1) > 0
        constraints = [
            {"type": "eq", "fun": lambda z: at(z)[1][0][equal], "jac": lambda z: at(z)[1][1][equal]},
            {"type": "ineq", "fun": lambda z: at(z)[2][0][above] + 1e-12, "jac": lambda z: at(z)[2][1][above]},
        ]
        z = minimize(
            lambda z: ((at(z)[0][0] - first) / scale, at(z)[0][1] / scale),
            z,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(z),
            constraints=constraints,
            options={"maxiter": 40, "ftol": 1e-11},
        ).x
        if np.isfinite(z).all():
            self.offer(point(self._project(np.clip(z, 0, 1), at)), choice)

    @staticmethod
    def _project(z, at):
        """Newton's method on the active constraints, to meet them to rounding."""
        for _ in range(4):
            z = np.where(z < 1e-9, 0, np.where(z > 1 - 1e-9, 1, z))
            _, (equal, jacobian), (above, sides) = at(z)
            active, inside = above < 1e-10, (z > 0) & (z < 1)
            miss = np.r_[equal, above[active]]
            if not 1e-15 < np.abs(miss).max() < 1e-3 or not inside.any():
                break
            z = z.copy()
            z[inside] -= np.linalg.lstsq(np.r_[jacobian, sides[active]][:, inside], miss, rcond=1e-10)[0]
            z = np.clip(z, 0, 1)
        return z


def search(case, hints=(), starts=4, pieces=16):
    """The best schedule found, as a `Witness`, or None.

    It descends from each hint and from random starts, and then in up to `pieces` further smooth pieces: all that there
    are, or else those next to the best.
    """
    return explore(Search(System(case)), hints, starts, pieces)


def explore(state, hints, starts, pieces):
    rng, seen = np.random.default_rng(0), set()

    def random_point():
        return state.low + (state.high - state.low) * np.clip(rng.uniform(-0.3, 1.3, state.low.shape), 0.01, 0.99)

    def visit(choice, start):
        seen.add(choice)
        state.descend(choice, start)

    with np.errstate(all="ignore"):
        for hint in hints:
            visit(state.choice_at(hint), hint)
        for _ in range(starts):
            points = (random_point() for _ in range(20))
            start = next((x for x in points if state.plausible(state.choice_at(x))), None)
            if start is not None:
                visit(state.choice_at(start), start)
        counts = [len(options) for options in state.pieces.values()]
        everything = itertools.product(*map(range, counts)) if np.prod(counts, dtype=float) <= 500 else ()
        for _ in range(pieces):
            near = state.neighbours(state.best_choice) if state.best else ()
            choices = itertools.chain(near, everything)
            choice = next((choice for choice in choices if choice not in seen and state.plausible(choice)), None)
            if choice is None:
                break
            visit(choice, state.best.schedule if state.best else random_point())
    return state.best


def nearby(case, x, hints=()):
    """The best schedule found by descending from `x` and each hint, in the smooth pieces that touch `x`, or None."""
    state = Search(System(case))
    touching = [
        [
            n
            for n, piece in enumerate(pieces)
            if piece[0] - 1e-4 <= x[at] <= piece[1] + 1e-4 and piece[3] == pieces[own][3]
        ]
        or [own]
        for (at, pieces), own in zip(state.pieces.items(), state.choice_at(x))
    ]
    with np.errstate(all="ignore"):
        for choice, start in itertools.product(itertools.product(*touching), [x, *hints]):
            state.descend(choice, start)
    return state.best
