"""Independent checks of a solver's answer: KKT conditions, bounds, rays and sensitivities.

`rays` and `polyhedra` solve auxiliary LPs with HiGHS, and check its answers. `value_curvature` proves nothing: it is an
estimate that guides a search.
"""
