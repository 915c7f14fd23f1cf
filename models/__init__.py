"""The mathematics: the Pyomo builder and the NumPy evaluator that referees it."""
