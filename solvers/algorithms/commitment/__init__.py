"""Unit commitment as a mixed-integer linear program (MILP): how it is solved, and how its bound is proven.

The constraints are in `models/families/commitment/`. The `highs` method hands their matrix form to
`milp.LinearSolver`, which calls `search.search`. With convex quadratic costs, `outer_approximation` does the same for
a sequence of MILPs. `commitment_structure` tells the search which columns and rows are the commitment's.

HiGHS alone finds a good bound early on these programs, and a good schedule late. So the search takes these steps, and
stops as soon as the gap is closed. They share a `state.SearchState`.

1. `aggregation` replaces identical units by one unit with an integer count.
2. `root` solves the LP relaxation, and tightens it with `rounding_cuts` on each period's capacity row. For a very
   large program it starts by sifting, with most units fixed as the `priority_list` suggests.
3. `primal_heuristics.dive` finds a first schedule.
4. If the LP relaxation is slow to solve, `branching.with_warm_starts` runs a branch and bound that keeps its basis.
5. `primal_heuristics.search_neighbourhood` solves a small MILP around the relaxation's solution (RENS or RINS).
6. `branching.with_highs` hands the tightened program and the incumbent to HiGHS's branch and cut.
7. The counts of step 1 are disaggregated into a schedule for each unit.

Aggregation relaxes the program, and the capacity rows and cuts remove no integer solution. So a lower bound on the
searched program holds for the case; `tests/helpers/relaxations.py` tests this on feasible schedules. The reported bound
is the largest of these:

- The Lagrangian bound of step 2. `certificates.lagrangian_bound` computes it from the LP's multipliers by weak duality,
  so it holds even if they are inaccurate.
- The smallest such bound over the leaves of step 4. HiGHS's report that a node is infeasible is accepted.
- The dual bound of HiGHS in step 6. It cannot be recomputed, and holds within HiGHS's tolerances.

`milp.LinearSolver` then solves the LP again with the integers fixed, and discards a bound that lies above that cost.
Last, the verifier checks the schedule against the case. The status is `optimal` only if the verified objective is
within the requested gap of the bound.
"""
