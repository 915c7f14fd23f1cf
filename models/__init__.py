"""The mathematics: the Pyomo builder and the NumPy verifier that referees it."""
