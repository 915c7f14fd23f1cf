"""What a user would otherwise write: a plain Pyomo model of a case with hourly periods and whole-hour delays."""

import io
import shutil
import sys
import tempfile
import time
from pathlib import Path

import casadi
import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression
from pyomo.repn.plugins.nl_writer import NLWriter

import hydrothermal as ht

EXECUTABLE = shutil.which("ipopt") or shutil.which("pounce", path=Path(sys.executable).parent)


def _curve(curve, x):
    return curve.quadratic * x**2 + curve.linear * x + curve.constant


def _abs(x):
    """`scip_direct` does not know the node that Python's `abs` makes, but takes this one."""
    return UnaryFunctionExpression((x,), "abs", abs)


def model_of(case: ht.Case) -> pyo.ConcreteModel:
    """Valve points and clipping are written with `abs`, and zones as a product that must not be negative."""
    m, units = pyo.ConcreteModel(), {unit.name: unit for unit in case.plants}
    reservoirs, periods = {plant.name: plant for plant in case.reservoir}, range(case.periods)
    m.p = pyo.Var(list(units), periods, bounds=lambda m, u, t: (units[u].p_min, units[u].p_max))
    m.q = pyo.Var(list(reservoirs), periods, bounds=lambda m, r, t: (units[r].q_min, units[r].q_max))
    m.v = pyo.Var(list(reservoirs), periods, bounds=lambda m, r, t: (units[r].v_min, units[r].v_max))
    m.rows = pyo.ConstraintList()
    named = list(enumerate(case.losses.units)) if case.losses else []
    for t in periods:
        loss = sum(m.p[a, t] * case.losses.B[i][j] * m.p[b, t] for i, a in named for j, b in named)
        m.rows.add(sum(m.p[u, t] for u in units) == case.demand[t] + loss)
    for plant in case.hydro:
        m.rows.add(sum(_curve(plant.discharge, m.p[plant.name, t]) for t in periods) == plant.water - plant.spill)
    for name, plant in reservoirs.items():
        above = [(other, int(other.delay)) for other in case.reservoir if other.downstream == name]
        for t, inflow in enumerate(case.series(plant.inflow)):
            v, q, s = m.v[name, t], m.q[name, t], plant.power
            arriving = sum(m.q[other.name, t - lag] if t >= lag else other.past_release for other, lag in above)
            m.rows.add(v == (m.v[name, t - 1] if t else plant.v_initial) + inflow + arriving - q)
            output = s.v2 * v**2 + s.q2 * q**2 + s.vq * v * q + s.v * v + s.q * q + s.constant
            m.rows.add(m.p[name, t] == ((output + _abs(output)) / 2 if plant.negative_power == "clip" else output))
            for low, high in plant.prohibited_discharge:
                m.rows.add((q - low) * (q - high) >= 0)
        m.rows.add(m.v[name, case.periods - 1] == plant.v_final)
    costs = [_curve(unit.cost, m.p[unit.name, t]) for unit in case.thermal for t in periods]
    for unit in (unit for unit in case.thermal if unit.valve):
        angles = (unit.valve.frequency * (unit.p_min - m.p[unit.name, t]) for t in periods)
        costs += [_abs(unit.valve.amplitude * pyo.sin(angle)) for angle in angles]
    m.cost = pyo.Objective(expr=sum(costs))
    return m


def through_nl_file(case: ht.Case) -> tuple[float, dict[str, float]]:
    """The objective and the stages' times, with the IPOPT in CasADi reading Pyomo's NL file."""
    begun = time.perf_counter()
    model, built = model_of(case), time.perf_counter()
    text = io.StringIO()
    NLWriter().write(model, text, linear_presolve=False, scale_model=False)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.nl")).write_text(text.getvalue())
        (nlp := casadi.NlpBuilder()).import_nl(str(path))
    # Without `expand`, this baseline would be up to four times slower.
    options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("plain", "ipopt", nlp, options)
    handed = time.perf_counter()
    found = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    return float(found["f"]), {
        "build": built - begun,
        "hand-over": handed - built,
        "solver": time.perf_counter() - handed,
    }


def through_executable(case: ht.Case) -> tuple[float, dict[str, float]]:
    """The solver's time is that of its whole process."""
    begun = time.perf_counter()
    model, built = model_of(case), time.perf_counter()
    seconds = pyo.SolverFactory("ipopt", executable=EXECUTABLE).solve(model).solver.time
    return pyo.value(model.cost), {
        "build": built - begun,
        "hand-over": time.perf_counter() - built - seconds,
        "solver": seconds,
    }


def through_scip(case: ht.Case, seconds: float) -> tuple[float | None, float | None]:
    """The best objective and the bound of SCIP, with its default settings, on the formulas as written."""
    from pyomo.contrib.solver.common.factory import SolverFactory

    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    found = SolverFactory("scip_direct").solve(model_of(case), time_limit=seconds, **quiet)
    return found.incumbent_objective, found.objective_bound
