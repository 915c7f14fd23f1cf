"""The plug-ins through which SCIP calls back: one pauses the search, and one adds the caller's cuts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyscipopt

from hydrothermal.solvers.program.arrays import Array

_CUT_SLACK = 1e-5
"""Each cut is relaxed by ten times SCIP's feasibility tolerance, so that rounding removes no feasible point."""


class PauseHandler(pyscipopt.Eventhdlr):
    """Interrupts the search at a new incumbent, or after a node if `requested()` is true."""

    def __init__(self) -> None:
        self.requested: Callable[[], object] = bool

    def eventinit(self) -> None:
        for event in (pyscipopt.SCIP_EVENTTYPE.NODESOLVED, pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        if self.model.getStage() != pyscipopt.SCIP_STAGE.SOLVING:
            return  # SCIP cannot be interrupted between its stages
        if self.requested() or event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            self.model.interruptSolve()


class Cut(NamedTuple):
    """The expressions of a group, times these factors, add up to at least `least` at every feasible point."""

    group: int
    factors: Array
    least: float


class ExpressionGroup:
    """Linear expressions as a matrix over their variables. The last column is the constant."""

    def __init__(self, expressions: list[Any]) -> None:
        terms = [(pyscipopt.Expr() + one).terms for one in expressions]
        keys = [*dict.fromkeys(term for members in terms for term in members if len(term)), pyscipopt.scip.Term()]
        self.variables = [term[0] for term in keys[:-1]]
        self.matrix = np.array([[members.get(key, 0.0) for key in keys] for members in terms])


class Separator(pyscipopt.Sepa):
    def __init__(self, groups: list[ExpressionGroup], cuts: Callable[[list[Array]], list[Cut]]) -> None:
        self.groups, self.cuts = groups, cuts

    def sepaexeclp(self) -> dict[str, Any]:
        scip = self.model
        variables = [[scip.getTransformedVar(one) for one in group.variables] for group in self.groups]
        values = [g.matrix @ [*(one.getLPSol() for one in members), 1.0] for g, members in zip(self.groups, variables)]
        result = pyscipopt.SCIP_RESULT.DIDNOTFIND
        for cut in self.cuts(values):
            *factors, constant = (cut.factors @ self.groups[cut.group].matrix).tolist()
            row = scip.createEmptyRowSepa(self, lhs=cut.least - constant - _CUT_SLACK, rhs=None, local=False)
            scip.cacheRowExtensions(row)
            for variable, factor in zip(variables[cut.group], factors):
                scip.addVarToRow(row, variable, factor)
            scip.flushRowExtensions(row)
            infeasible = scip.addCut(row, forcecut=True)
            scip.releaseRow(row)
            if infeasible:
                return {"result": pyscipopt.SCIP_RESULT.CUTOFF}
            result = pyscipopt.SCIP_RESULT.SEPARATED
        return {"result": result}
