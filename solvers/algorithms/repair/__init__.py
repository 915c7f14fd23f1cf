"""Repair operators, which turn any point of a heuristic into a schedule that is feasible or nearly so."""
