"""The bound and the best schedule of a dynamic dispatch, in stages that can each be stopped at any time."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.dynamic_dispatch import column_generation, convex_hulls
from hydrothermal.solvers.algorithms.dynamic_dispatch.group_redispatch import Regrouping
from hydrothermal.solvers.algorithms.dynamic_dispatch.thermal_units import Fleet
from hydrothermal.solvers.control import Control

_GROUPS = ((2, 90), (3, 120), (4, 200), (5, 300))
"""How many units a move takes, and how many dispatches of them it keeps for each period."""
_MOST_FOR_HULLS = 16
_COOLING, _TEMPERATURES = 0.6, 12


class Days:
    """Values are in the case's objective. `power` is the best schedule so far; the verifier has yet to see it."""

    def __init__(self, system: System, control: Control) -> None:
        self.fleet = fleet = Fleet(system)
        self.rng = np.random.default_rng(control.seed or 0)
        self.priced = priced = column_generation.best_prices(fleet, (fleet.low + fleet.high) / 2, control)
        if system.losses.B is not None and priced.power is not None:
            again = column_generation.best_prices(fleet, priced.power, control)
            self.priced = again if again.bound > priced.bound and again.power is not None else priced
        self.bound, self.power = self.priced.bound, self.priced.power
        merit = fleet.ladders.forward(self.priced.cost) + fleet.ladders.backward(self.priced.cost)
        least = np.minimum(merit.min(axis=-1, keepdims=True), 1e300)
        self.moves = Regrouping(fleet, merit - least, self.rng)
        self.value = np.inf if self.power is None else self.moves.value(self.power)

    def consider(self, power: Array) -> bool:
        """Keep a schedule of the thermal units if it is the best so far."""
        value = self.moves.value(power)
        if is_better := value < self.value - 1e-10 * abs(value):
            self.power, self.value = power, value
        return is_better

    @property
    def _slack(self) -> float:
        """The gap's share of one unit in one period: the size of the differences that the search is about."""
        return min(max(self.value - self.bound, 0.0), 0.02 * abs(self.bound)) / self.fleet.low.size

    def _moved(self, power: Array, group: int, shake: float = 0.0) -> Array:
        count, kept = _GROUPS[group]
        regret = self.moves.regret(power)
        chances = regret + 0.3 * regret.mean() + 1e-300
        units = self.rng.choice(len(power), min(count, len(power)), replace=False, p=chances / chances.sum())
        return self.moves.moved(power, units.tolist(), kept, self._slack * self.rng.uniform(0.2, 2), shake)

    def _descent(self, power: Array, control: Control) -> Iterator[None]:
        value, fruitless, moves = self.moves.value(power), 0, 0
        while fruitless < 3 * len(power) + 5 and not control.stopped():
            moved = self._moved(power, (moves := moves + 1) % len(_GROUPS))
            after = self.moves.value(moved)
            fruitless = 0 if after < value - 1e-9 * abs(value) else fruitless + 1
            if after < value:
                power, value = moved, after
                if self.consider(power):
                    yield
        self._rested = power, value

    def improved(self, shakes: int, control: Control) -> Iterator[None]:
        """Yields at each better schedule. Ends when so many shakes in a row have brought none."""
        if self.power is None:
            return
        yield from self._descent(self.power, control)
        (power, value), fruitless = self._rested, 0
        while fruitless < shakes and not control.stopped():
            shaken, record = power, self.value
            for _ in range(2):
                shaken = self._moved(shaken, len(_GROUPS) - 1, self._slack * self.rng.uniform(5, 30))
            yield from self._descent(shaken, control)
            fruitless = 0 if self.value < record else fruitless + 1
            if self._rested[1] < value + 5 * self._slack * self.rng.exponential():
                power, value = self._rested

    def tightened(self, control: Control) -> Iterator[None]:
        """Yields at each higher bound. Among many units, what whole outputs add to the bound is not worth its time."""
        fleet, priced, ladders = self.fleet, self.priced, self.fleet.ladders
        if fleet.system.losses.B is not None or fleet.units > _MOST_FOR_HULLS or not 0 < self._slack < np.inf:
            return
        each = ladders.repeated(fleet.kind)
        cost, last = priced.cost[:, fleet.kind], -np.inf
        temperatures = 2 * self._slack * _COOLING ** np.arange(_TEMPERATURES)
        for share in convex_hulls.splits(each, cost, fleet.demand, temperatures, control):
            bound = priced.constant + convex_hulls.split_bound(each, cost, share, fleet.demand)
            if bound < last:
                return
            if (last := bound) > self.bound:
                self.bound = bound
                yield
