"""The matrix form of an optimisation problem, and the translation from Pyomo. It knows nothing of power systems."""
