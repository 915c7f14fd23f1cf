"""The package's results for the seeded days, solved once for all the properties that look at them."""

import functools
import warnings

import day_cases
import day_oracle
import linear_oracle
import numpy as np
from corner_cases import shown

import hydrothermal as ht
from hydrothermal.data.errors import MethodRefused

SECONDS = 4


def call(function, case, *arguments, **options):
    """An error names the case that raised it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ht.CaseWarning)
        try:
            return function(case, *arguments, time_limit=SECONDS, **options)
        except Exception as error:
            error.add_note(f"by {function.__name__}{arguments}{shown(case)}")
            raise


def timed_out(result):
    return result.seconds > 0.9 * SECONDS


class Runs:
    def __init__(self, case, planted=None):
        self.case, self.planted, self.day = case, planted, day_oracle.Day(case)
        self.linear = linear_oracle.is_linear(case)
        self.result = functools.cache(lambda method: call(ht.solve, case, method))

    @functools.cached_property
    def results(self):
        """By `auto` and each other method that applies. With no schedule, all end in the same diagnosis."""
        first = self.result("auto")
        others = [method for method in ("highs", "ipopt", "global")[not self.linear :] if method != first.method]
        others = [method for method in others if not (method == "highs" and self.is_refused_by_highs())]
        return {"auto": first} | {method: self.result(method) for method in (others if first.feasible else others[:1])}

    def is_refused_by_highs(self):
        """It may refuse only a zone or clipping that has no upper limit, for which there is no big M."""
        day = self.day
        rows = [i for i, zones in day.zones.items() if zones]
        for lake in day.lakes:
            rows += [table[lake["name"]] for table in (day.row, day.q_row) if lake.get("negative_power") == "clip"]
        try:
            self.result("highs")
        except MethodRefused:
            if np.isfinite(day.high[rows]).all():
                raise
            return True
        return False

    @functools.cached_property
    def witness(self):
        """The optimum of a linear case, and the best schedule found of another. None if there is none."""
        if self.linear:
            return linear_oracle.optimum(self.case)
        found = {f"{result.objective:.6g}": result for result in self.results.values() if result.feasible}
        hints = [self.day.schedule_of(result) for result in found.values()]
        return day_oracle.search(self.case, hints if self.planted is None else [self.planted, *hints])


@functools.lru_cache(1000)
def runs(seed):
    return Runs(*day_cases.drawn(seed))
