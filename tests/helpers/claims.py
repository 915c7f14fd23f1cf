"""What a witness, which is any schedule known to be feasible, refutes in a result."""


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
