"""Scheduling plants with turbines on the true physics, with a proven bound.

Schedules: `combination_milp` chooses the running turbines of each plant and period on linearised heads, and
`successive_lp` makes that choice exact. Bound: `lagrangian_cuts` adds to a linear relaxation one cut for each plant,
whose right-hand side `volume_dp` finds from the upper `envelopes` of the plant's output. `search` runs them in turn.
"""
