"""Checks of a solver's answer that do not rest on the solver: KKT conditions, bounds, rays and sensitivities."""
