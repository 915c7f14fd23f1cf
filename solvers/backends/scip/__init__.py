"""A program in SCIP, run in stretches so that IPOPT can polish what it finds.

Pyomo's `scip_direct` cannot resume a search, tighten its cutoff or report the bound as it moves, so PySCIPOpt is driven
directly.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyscipopt

from hydrothermal.data.errors import MethodRefused
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program import bound_propagation
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Quadratic, Rows, Tree, branches, render, summed
from hydrothermal.solvers.program.termination import Termination

STRETCH = 100.0
"""SCIP's tolerances are absolute. It gets continuous variables, rows and the objective this many times larger."""

# On our programs the time goes into the LP. These cuts, strong branching and long rounds of tangents do not repay it.
_UNUSED_SEPARATORS = ("aggregation", "gomory", "zerohalf", "rlt", "minor", "mixing", "mcf", "clique", "impliedbounds")
_LEAN = {
    **{f"separating/{name}/freq": -1 for name in _UNUSED_SEPARATORS},
    "branching/pscost/priority": 1_000_000,
    "nodeselection/bfs/stdpriority": 1_000_000,
    "separating/maxrounds": 1,
    "lp/pricing": "d",
}
_SETTINGS = {
    "propagating/obbt/freq": -1,
    "nlp/disable": True,
    "misc/catchctrlc": False,
    "constraints/components/maxprerounds": 0,
    "constraints/nonlinear/tightenlpfeastol": False,
}
_TRACE = 1e-8
"""SCIP takes a coefficient of a tenth of this for zero."""
_FAR = 1e6
"""In the program's scale. Beside a larger bound, rounding passes SCIP's feasibility tolerance."""
_CUT_SLACK = 1e-5
_TERMINATIONS = {
    "optimal": Termination.CONVERGED,
    "gaplimit": Termination.CONVERGED,
    "infeasible": Termination.INFEASIBLE,
    "unbounded": Termination.UNBOUNDED,
    "inforunbd": Termination.INFEASIBLE_OR_UNBOUNDED,
    "timelimit": Termination.TIME_LIMIT,
    "userinterrupt": Termination.INTERRUPTED,
    "unknown": Termination.INTERRUPTED,
}


def _magnification(program: Program, near: Array | None) -> float:
    """Where very dear variables that stay at zero have set the objective's scale, SCIP would not see the rest."""
    if near is None:
        return 1.0
    at_stake = float(np.abs(program.objective.gradient(near, np.ones(1)) * near).mean())
    return min(0.1 / at_stake, 1e7) if 1e-10 < at_stake < 1e-3 else 1.0


def without_far_bounds(program: Program) -> Program:
    """A relaxation. SCIP's propagation loses the other terms of a row beside such a bound, and then cuts off optima."""
    low, row_low = (np.where(side < -_FAR, -np.inf, side) for side in (program.low, program.row_low))
    high, row_high = (np.where(side > _FAR, np.inf, side) for side in (program.high, program.row_high))
    return replace(program, low=low, high=high, row_low=row_low, row_high=row_high)


def _without_traces(program: Program) -> Program:
    """A relaxation with no coefficient that SCIP would drop. What such a term can add is given to its row's sides."""
    factors = np.where(program.integer, 1.0, STRETCH)

    def faint(rows: Rows) -> tuple[Array, Array]:
        (_, column, slope), (_, left, right, product) = rows.linear, rows.quadratic
        seen = np.abs(slope) / factors[column], np.abs(product) / (factors[left] * factors[right])
        return (seen[0] > 0) & (seen[0] < _TRACE / STRETCH), (seen[1] > 0) & (seen[1] < _TRACE / STRETCH)

    def split(rows: Rows, low: Array, high: Array) -> tuple[Rows, Array, Array]:
        slopes, products = faint(rows)
        row, column, value = (part[slopes] for part in rows.linear)
        dropped = Quadratic(*(part[products] for part in rows.quadratic))
        ends = zip(
            bound_propagation.linear_range(value, low[column], high[column]),
            bound_propagation.product_range(dropped, low, high),
        )
        least, most = (summed(np.r_[row, dropped.row], np.concatenate(end), len(rows)) for end in ends)
        linear = Linear(*(part[~slopes] for part in rows.linear))
        return replace(rows, linear=linear, quadratic=Quadratic(*(p[~products] for p in rows.quadratic))), least, most

    if not any(found.any() for rows in (program.objective, program.rows) for found in faint(rows)):
        return program
    low, high = bound_propagation.implied(program)
    if (low > high).any():
        low, high = program.low, program.high
    objective, fall, _ = split(program.objective, low, high)
    rows, least, most = split(program.rows, low, high)
    objective = replace(objective, constant=objective.constant + fall)
    return replace(
        program, objective=objective, rows=rows, row_low=program.row_low - most, row_high=program.row_high - least
    )


def _refuse_what_scip_misreads(program: Program) -> None:
    """SCIP steps over a pole, and takes a tiny factor inside a function for zero. Its bound would then be false."""
    trees = [term.tree for rows in (program.objective, program.rows) for term in rows.general]
    for operation, *arguments in (branch for tree in trees for branch in branches(tree)):
        inverse = operation == "^" and not isinstance(arguments[1], tuple) and arguments[1] < 0
        if operation == "/" or inverse:
            ends = bound_propagation.tree_range(arguments[0 if inverse else 1], program.low, program.high)
            if ends and ends[0] < 0 < ends[1]:
                raise MethodRefused("global cannot bound a division by something that may be zero; give it bounds")
        numbers = [abs(one) for one in arguments[operation == "x" :] if not isinstance(one, tuple) and one]
        if operation in ("x", "*", "/") and any((1 / one if operation == "/" else one) < _TRACE for one in numbers):
            raise MethodRefused("global cannot bound a function of so tiny a multiple of a variable; change its unit")


class _Pause(pyscipopt.Eventhdlr):
    def __init__(self) -> None:
        self.wanted: Callable[[], object] = bool

    def eventinit(self) -> None:
        for event in (pyscipopt.SCIP_EVENTTYPE.NODESOLVED, pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        if self.model.getStage() != pyscipopt.SCIP_STAGE.SOLVING:
            return  # SCIP cannot be interrupted between its stages
        if self.wanted() or event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            self.model.interruptSolve()


class Cut(NamedTuple):
    """The expressions of a group, times these factors, add up to at least `least` at every feasible point."""

    group: int
    factors: Array
    least: float


class _Group:
    """Linear expressions as a matrix over their variables. The last column is the constant."""

    def __init__(self, expressions: list[Any]) -> None:
        terms = [(pyscipopt.Expr() + one).terms for one in expressions]
        keys = [*dict.fromkeys(term for own in terms for term in own if len(term)), pyscipopt.scip.Term()]
        self.variables = [term[0] for term in keys[:-1]]
        self.matrix = np.array([[own.get(key, 0.0) for key in keys] for own in terms])


class _Separator(pyscipopt.Sepa):
    def __init__(self, groups: list[_Group], cuts: Callable[[list[Array]], list[Cut]]) -> None:
        self.groups, self.cuts = groups, cuts

    def sepaexeclp(self) -> dict[str, Any]:
        scip = self.model
        variables = [[scip.getTransformedVar(one) for one in group.variables] for group in self.groups]
        values = [g.matrix @ [*(one.getLPSol() for one in own), 1.0] for g, own in zip(self.groups, variables)]
        result = pyscipopt.SCIP_RESULT.DIDNOTFIND
        for cut in self.cuts(values):
            *factors, constant = (cut.factors @ self.groups[cut.group].matrix).tolist()
            row = scip.createEmptyRowSepa(self, lhs=cut.least - constant - _CUT_SLACK, rhs=None, local=False)
            scip.cacheRowExtensions(row)
            for variable, factor in zip(variables[cut.group], factors):
                scip.addVarToRow(row, variable, factor)
            scip.flushRowExtensions(row)
            empty = scip.addCut(row, forcecut=True)
            scip.releaseRow(row)
            if empty:
                return {"result": pyscipopt.SCIP_RESULT.CUTOFF}
            result = pyscipopt.SCIP_RESULT.SEPARATED
        return {"result": result}


class Search:
    """`x[j]` is the program's variable j as a SCIP expression. Add cuts to `scip` before the first `advance`."""

    def __init__(self, program: Program, rows: Array, near: Array | None = None, combinatorial: bool = False) -> None:
        """A `combinatorial` program keeps SCIP's own cuts, branching and heuristics."""
        self._unit = STRETCH * _magnification(program, near)
        """What the objective is multiplied by."""
        program = without_far_bounds(program)
        program = _without_traces(replace(program, objective=program.objective.times(np.array([self._unit / STRETCH]))))
        _refuse_what_scip_misreads(program)
        self._bottomless = not (program.objective.constant > -1e12).all()
        """A term that SCIP cannot see may fall without end. It still finds points, but has no bound."""
        if self._bottomless:
            program = replace(program, objective=replace(program.objective, constant=np.zeros(1)))
        self.scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParams(_SETTINGS)
        if not combinatorial:
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParams({**_LEAN, "separating/maxcuts": max(20, len(program.low) // 30)})
        self._factors = np.where(program.integer, 1.0, STRETCH)
        self.variables = [
            scip.addVar(vtype="I" if integer else "C", lb=_finite(low * factor), ub=_finite(high * factor))
            for low, high, integer, factor in zip(program.low, program.high, program.integer, self._factors)
        ]
        self.x = [variable * (1 / factor) for variable, factor in zip(self.variables, self._factors.tolist())]
        self.squares: dict[int, Any] = {}
        """For a variable whose square raises the objective, what stands for that square there."""
        taken = program.rows.take(rows)
        for body, low, high in zip(self._expressions(taken), program.row_low[rows], program.row_high[rows]):
            if np.isfinite([low, high]).any():
                scip.addCons(pyscipopt.ExprCons(body * STRETCH, _finite(low * STRETCH), _finite(high * STRETCH)))
        scip.setObjective(self._objective(program.objective) * STRETCH)
        self._pause = _Pause()
        scip.includeEventhdlr(self._pause, "pause", "ends a stretch of the search")
        self._cutoff, self._last_solution = np.inf, np.inf
        self._failed = False
        """After numerical trouble that SCIP cannot resolve, nothing more is taken from it."""

    def _general(self, tree: Tree, sense: str) -> Any:
        stand_in = self.scip.addVar(lb=None)
        try:
            difference = render(tree, self.x, pyscipopt) * STRETCH - stand_in
        except (AttributeError, NotImplementedError, TypeError) as error:
            raise MethodRefused(f"global cannot bound a function in the model ({error}); use ipopt") from None
        self.scip.addCons({"==": difference == 0, "<=": difference <= 0, ">=": difference >= 0}[sense])
        return stand_in * (1 / STRETCH)

    def _expressions(self, rows: Rows) -> list[Any]:
        return [pyscipopt.quicksum(row) for row in rows.terms(self.x, lambda tree: self._general(tree, "=="))]

    def _objective(self, objective: Rows) -> Any:
        """SCIP takes a linear objective. A stand-in per square gives far better cuts than one for their sum."""
        terms = self._expressions(Rows(objective.constant, objective.linear))
        terms += [factor * self._general(tree, "<=" if factor > 0 else ">=") for _, factor, tree in objective.general]
        products: dict[tuple[int, int], float] = defaultdict(float)
        for _, left, right, value in zip(*(part.tolist() for part in objective.quadratic)):
            products[left, right] += value
        coupled = {column for pair in products if pair[0] != pair[1] for column in pair}
        rest = []
        for (left, right), value in products.items():
            if value > 0 and left not in coupled:
                self.squares[left] = self.scip.addVar() * (1 / STRETCH)
                self.scip.addCons((self.x[left] ** 2 - self.squares[left]) * STRETCH <= 0)
                terms.append(value * self.squares[left])
            else:
                rest.append(value * self.x[left] * self.x[right])
        if rest:
            terms.append(self.scip.addVar(lb=None) * (1 / STRETCH))
            self.scip.addCons((pyscipopt.quicksum(rest) - terms[-1]) * STRETCH <= 0)
        return pyscipopt.quicksum(terms)

    def separate(self, groups: list[list[Any]], cuts: Callable[[list[Array]], list[Cut]]) -> None:
        """At each node, `cuts` gets the values of these linear expressions. SCIP cannot foresee what it returns."""
        self.scip.setParam("misc/allowstrongdualreds", False)
        separator = _Separator([_Group(group) for group in groups], cuts)
        self.scip.includeSepa(separator, "own", "the caller's cuts", priority=1000, freq=1, maxbounddist=1.0)
        self.scip.setParam("separating/own/expbackoff", 1)

    def cut_off(self, value: float) -> None:
        """Look no further for points at or above this value."""
        if value < self._cutoff and not (self.finished or self._bottomless):
            self._cutoff = value
            self.scip.setObjlimit(value * self._unit)

    def advance(self, seconds: float, pause: Control) -> Array | None:
        """Search for at most `seconds`, to the first node that ends after `pause` stops, or to a better point."""
        scip, self._pause.wanted = self.scip, pause.stopped
        scip.setParam("limits/time", min(scip.getSolvingTime() + max(seconds, 0.0), 1e20))
        try:
            scip.optimize()
        except Exception as error:  # PySCIPOpt raises nothing more particular
            if not str(error).startswith("SCIP:"):
                raise
            self._failed = True
            return None
        if not scip.getNSols() or (value := scip.getSolObjVal(best := scip.getBestSol())) >= self._last_solution:
            return None
        self._last_solution = value
        return np.array([scip.getSolVal(best, variable) for variable in self.variables]) / self._factors

    @property
    def nodes(self) -> int:
        return self.scip.getNTotalNodes()

    @property
    def termination(self) -> Termination:
        """Of the last stretch. A search that has not begun counts as interrupted."""
        found = Termination.FAILED if self._failed else _TERMINATIONS.get(self.scip.getStatus(), Termination.FAILED)
        # With a cutoff, SCIP's "infeasible" says that no better point exists.
        return Termination.CONVERGED if found is Termination.INFEASIBLE and self._cutoff < np.inf else found

    @property
    def finished(self) -> bool:
        return self.termination not in (Termination.INTERRUPTED, Termination.TIME_LIMIT)

    @property
    def empty(self) -> bool:
        """Whether it is proven that there is no point at all."""
        return self.termination is Termination.INFEASIBLE

    @property
    def bound(self) -> float:
        if (
            self._failed
            or self._bottomless
            or self.scip.getStage() < pyscipopt.SCIP_STAGE.SOLVING
            or self.termination.may_be_unbounded
        ):
            return -np.inf
        bound = self.scip.getDualbound()
        return -np.inf if self.scip.isInfinity(-bound) else min(bound / self._unit, self._cutoff)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
