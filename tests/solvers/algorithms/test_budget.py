"""A budget is counted by us and never passed, whatever a method does with its boxes."""

import copy
import itertools
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import hydrothermal as ht
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.run import run

CASE = ht.load("dispatch-13-1800")
FREE = ht.black_box(CASE)
POINTS = np.random.default_rng(0).uniform(FREE.lower, FREE.upper, (400, FREE.size))
VALUES = FREE(POINTS)


def within(budget, method, case=CASE, seed=0):
    return run(System(case), method, Control(seed, budget=budget), {})


@pytest.fixture
def scored(monkeypatch):
    """The size of each batch that reaches the verifier through a box, counted apart from the meter."""
    sizes, original = [], ht.BlackBox._scored
    monkeypatch.setattr(ht.BlackBox, "_scored", lambda box, x, at: sizes.append(len(x)) or original(box, x, at))
    return sizes


@pytest.mark.parametrize("method", ["pso", "ga"])
@pytest.mark.parametrize("budget", [1, 79, 80, 81, 333])
def test_our_heuristics_use_the_whole_budget(method, budget, scored):
    result = within(budget, method, ht.load("cascade"))
    assert sum(scored) == result.details["evaluations"] == budget


@pytest.mark.parametrize("method", ["pso", "ga"])
def test_their_schedules_follow_the_budget(method):
    assert within(80 * 13, method, seed=4).objective == ht.solve(CASE, method, seed=4, iterations=12).objective


def test_a_batch_is_scored_up_to_the_budget_and_the_record_is_the_running_best():
    def never_stops(case):
        box = ht.black_box(case)
        while True:
            for batch in np.split(POINTS, 8):
                with suppress(Exception):
                    box(batch)

    budget = int(VALUES.argmin())  # one short of the best point
    result, best = within(budget, never_stops), np.minimum.accumulate(VALUES[:budget])
    assert budget % 50
    assert (result.status, result.details["evaluations"]) == ("feasible", budget)
    assert result.objective == pytest.approx(best[-1], rel=1e-12)
    steps = np.flatnonzero(np.diff(best, prepend=np.inf))
    assert result.history["evaluations"].to_list() == list(steps + 1)
    assert result.history["objective"].to_list() == pytest.approx(best[steps], rel=1e-12)


def many_boxes(case):
    box = ht.black_box(case)
    boxes = [box, FREE, copy.copy(box), copy.deepcopy(box), pickle.loads(pickle.dumps(box))]
    boxes.append(ht.black_box(case, weights={"cost": 2}))
    for count, point in enumerate(POINTS):
        boxes[count % len(boxes)](point)


def asking(question):
    def method(case):
        ask = getattr(ht.black_box(case), question)
        for point in POINTS:
            ask(point)

    return method


def wrapping(case):
    try:
        ht.black_box(case)(POINTS)
    except BaseException as error:
        raise RuntimeError("the objective failed") from error


def deaf(case):
    def safely(point):
        with suppress(BaseException):
            return FREE(point)

    while True:
        for point in POINTS:
            with suppress(BaseException):
                safely(point)


def deaf_and_endless(case):
    points = itertools.cycle(POINTS)
    while True:
        try:
            FREE(next(points))
        except BaseException:
            continue


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), SystemExit("oops")])
def test_a_crash_keeps_what_was_scored(error):
    def fragile(case):
        FREE(POINTS[:20])
        raise error

    row = ht.compare("kavitha-2", [lambda case: 1 / 0], budget=9).iloc[0]
    assert (row["status"], row["message"]) == ("failed", "ZeroDivisionError: division by zero")
    result = within(30, fragile)
    assert result.objective == pytest.approx(VALUES[:20].min(), rel=1e-12)
    assert result.message == f"crashed after 20 evaluations: {type(error).__name__}: oops"


@pytest.mark.parametrize(
    "method", [many_boxes, wrapping, deaf, deaf_and_endless, *map(asking, ["violation", "repair", "decode"])]
)
def test_every_way_to_score_a_point_draws_on_one_budget(method, scored):
    result = within(30, method)
    assert sum(scored) == result.details["evaluations"] == 30
    assert result.objective == pytest.approx(VALUES[:30].min(), rel=1e-12)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ThreadPool])
def test_threads_draw_on_it(pool, scored):
    def threaded(case):
        with pool(3) as threads:
            while True:
                list(threads.map(lambda point: ht.black_box(case)(point), POINTS[:20]))

    assert within(50, threaded).feasible
    assert sum(scored) == 50


def test_a_thread_that_is_left_behind_ends_with_its_run():
    begun, threads = threading.Event(), []

    def stubborn():
        while True:
            with suppress(Exception):
                FREE(POINTS[0])
            begun.set()

    def careless(case):
        threads.append(threading.Thread(target=stubborn, daemon=True))
        threads[0].start()
        begun.wait()

    assert within(10**6, careless).feasible
    threads[0].join(2)
    assert not threads[0].is_alive()


def test_a_box_sent_to_another_process_refuses_to_score():
    sent = []
    within(5, lambda case: sent.append(pickle.dumps(FREE)))
    code = "import pickle, sys; box = pickle.load(sys.stdin.buffer); box(box.lower)"
    assert b"another process" in subprocess.run([sys.executable, "-c", code], input=sent[0], capture_output=True).stderr


def test_the_final_answer_and_one_look_at_scored_points_are_free():
    def tidy(case, budget):
        box = ht.black_box(case)
        box(POINTS[:budget])
        box.violation(POINTS[:budget]), box.repair(POINTS[3])
        return box.decode(POINTS[VALUES.argmin()])

    def stuck(case):
        FREE(POINTS[0])
        while True:
            FREE.repair(POINTS[0])

    result = within(10, tidy)
    assert (result.details["evaluations"], result.message) == (10, "")
    assert result.objective == pytest.approx(VALUES.min(), rel=1e-12) == result.history["objective"].iloc[-1]
    assert within(10, stuck).message == "the budget was spent"


def test_the_best_point_replaces_a_costlier_answer_but_not_an_infeasible_one():
    def answering(answer):
        return lambda case: (FREE(POINTS), answer)[1]

    assert within(999, answering(FREE.decode(POINTS[0]))).objective == pytest.approx(VALUES.min())
    assert within(999, answering({f"power:{unit.name}": [0] for unit in CASE.thermal})).status == "unsolved"


def test_compare_takes_a_budget_and_without_one_a_function_keeps_its_own():
    given = []

    def mine(case, seed, budget=7):
        given.append(budget)
        ht.solve(case, "ga", iterations=2)

    table = ht.compare("kavitha-2", ["pso", mine, "analytic"], budget=100)
    assert table["evaluations"].fillna(-1).to_list() == [100, 100, -1]
    assert table["status"].to_list() == ["feasible", "feasible", "optimal"]
    ht.compare("kavitha-2", [mine])
    assert given == [100, 7]


def test_pymoo_is_stopped_at_the_budget():
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    seen = []

    def pymoo_de(case, seed):
        box = ht.black_box(case)

        class Schedules(Problem):
            def _evaluate(self, points, out):
                seen.extend(points)
                out["F"] = box(points)

        problem = Schedules(n_var=box.size, xl=box.lower, xu=box.upper)
        return box.decode(minimize(problem, DE(pop_size=30), ("n_gen", 10**6), seed=seed).X)

    result = within(200, pymoo_de)
    assert (result.details["evaluations"], len(seen)) == (200, 210)
    assert result.objective == pytest.approx(FREE(seen[:200]).min(), rel=1e-12)


@pytest.mark.parametrize("mode", ["single", "thread"])
def test_mealpy_is_stopped_at_the_budget(mode):
    from mealpy import GWO, FloatVar

    seen = []

    def mealpy_wolves(case, seed):
        box = ht.black_box(case)
        problem = {"bounds": FloatVar(box.lower, box.upper), "minmax": "min", "log_to": None}
        problem["obj_func"] = lambda point: seen.append(value := box(point)) or value
        wolves = GWO.OriginalGWO(epoch=10_000, pop_size=20)
        return box.decode(wolves.solve(problem, mode=mode, seed=seed).solution)

    result = within(150, mealpy_wolves)
    assert result.details["evaluations"] == len(seen) == 150
    assert result.objective == pytest.approx(min(seen), rel=1e-12)
