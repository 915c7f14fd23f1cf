"""The package's results for the seeded cases with commitment, reserves or a network, solved once for all properties."""

import contextlib
import functools
from unittest import mock

import linear_oracle
import operator_cases
import operator_oracle
import pytest
from corner_cases import seeds
from day_runs import call
from operator_oracle import Operation

import hydrothermal as ht
from hydrothermal.solvers.algorithms import lazy_line_limits


def lazily():
    """Lines and deficits are added as they are needed, however small the grid."""
    return mock.patch.multiple(lazy_line_limits, LARGE=0, _FEW_DEFICITS=0)


def solve_whole(case, **options):
    return ht.solve(ht.build(case), **options)


class Runs:
    def __init__(self, case, planted=None):
        self.case, self.planted, self.day = case, planted, Operation(case)
        self.linear = linear_oracle.is_linear(self.day.case)
        self.route = "lazy" if self.day.buses else "auto"
        self.setting = lazily if self.day.buses else contextlib.nullcontext

    def call(self, function, case, *arguments):
        with self.setting():
            return call(function, case, *arguments)

    @functools.cached_property
    def result(self):
        return self.call(ht.solve, self.case)

    @functools.cached_property
    def results(self):
        return {self.route: self.result, "whole": call(solve_whole, self.case)}

    def day_of(self, result):
        return Operation(self.case, result.to_dict().get("on"))

    @functools.cached_property
    def best(self):
        """The optimum of a linear case, and the best schedule found of another. None if there is none."""
        if self.linear:
            return operator_oracle.optimum(self.case)
        found = {f"{result.objective:.6g}": result for result in self.results.values() if result.feasible}
        hints = [(self.day_of(result).commitment, self.day.schedule_of(result)) for result in found.values()]
        return operator_oracle.search(self.case, [*hints, *filter(None, [self.planted])])


@functools.lru_cache(1000)
def runs(kind, seed):
    return Runs(*operator_cases.drawn(seed, grid=kind == "network"))


def each_seed(count, commitment=(), network=()):
    """Run a property on both kinds of case. The keywords list the seeds that once showed a fault."""
    telling = {"commitment": commitment, "network": network}
    return pytest.mark.parametrize(
        ("kind", "seed"), [(kind, n) for kind in telling for n in seeds(count, telling[kind])]
    )
