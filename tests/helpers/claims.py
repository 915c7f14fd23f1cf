"""What a witness, which is any schedule known to be feasible, refutes in a result."""

import numpy as np


def faults_of_the_claims(system, method, result, witness):
    # The gap that `optimal` allows, as much again for the solvers' tolerances, and more where large terms cancel.
    room = 2e-6 * max(abs(witness.objective), sum(system.weights.values())) + witness.doubt
    room += 1e-7 * sum(abs(part) for part in system.parts(witness.schedule))
    but = f"but {witness.schedule.tolist()} costs {witness.objective}"
    if result.status == "infeasible" or (method in ("auto", "global") and not result.feasible):
        yield f"no schedule ({result.message}), {but}"
    if result.bound is not None and not result.bound <= witness.objective + room:
        yield f"the bound is {result.bound}, {but}"
    if (
        result.feasible
        and (result.status == "optimal" or method == "auto")
        and result.objective > witness.objective + room
    ):
        yield f"the objective is {result.objective}, {but}"


def faults_of_the_schedule(day, result):
    x = day.schedule_of(result)
    miss, where = day.worst_miss(x, floor=1)
    if not miss <= 3e-6:
        yield f"its schedule misses {where} by {miss:.1e}"
    terms, parts = day.terms(x), day.cost_parts(x)
    # A cut's constant may cancel the worth of the water, and takes digits with it.
    digits = 1e-12 * sum(abs(cut.get("constant", 0)) for cut in day.cuts) + 1e-8
    figures = [("the objective", result.objective, day.parts(x))]
    figures += [(f"the total of {name}", result.objectives[name], terms[name]) for name in terms]
    figures += [("the sum of the cost's parts", sum(result.cost_parts.values()), terms["cost"])]
    for name in sorted({*parts, *result.cost_parts}):
        figures.append((f"the cost of {name}", result.cost_parts.get(name, 0), [parts.get(name, 0)]))
    for what, reported, own in figures:
        if not abs(reported - sum(own)) <= 1e-9 * sum(map(abs, own)) + digits:
            yield f"{what} is {sum(own)}, not {reported}"
    for table, units, series, size in (("volume", day.lakes, day.volume, day.k), ("energy", day.stores, day.energy, 1)):
        for unit in units:
            if not np.allclose(getattr(result, table)[unit["name"]], series(unit, x), rtol=1e-9, atol=1e-8 * size):
                yield f"the {table} of {unit['name']} is {series(unit, x)}"
    document = result.to_dict()
    for key, cause in (("energy", "storage"), ("pumped", "pump"), ("deficit", "deficit_cost")):
        if (document.get(key) is not None) != (cause in day.case):
            yield f"{key} is {document.get(key)}"
    room = 1.01e-6 * max(abs(result.objective), sum(day.weights.values()))
    if result.status == "optimal" and (result.bound is None or not result.objective - result.bound <= room):
        yield f"its bound {result.bound} does not prove {result.objective}"


def faults_against_the_exact_optimum(day, method, result, best):
    if best is None:
        if result.feasible or (method != "ipopt" and result.status != "infeasible"):
            yield "there is no schedule"
        return
    room = 1e-5 * max(1, sum(map(abs, day.parts(best.schedule)))) + best.doubt
    if result.feasible and result.objective < best.objective - room:
        yield f"the objective {result.objective} lies below the optimum {best.objective}"
    if method != "ipopt" and result.status != "optimal":
        yield f"a linear case is left without proof ({result.message})"
