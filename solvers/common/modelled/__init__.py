"""Solving through the Pyomo model: its smooth problems, its relaxation, and the way back to a schedule."""
