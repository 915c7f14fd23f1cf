"""The verifier: the objectives and the violations of a schedule, from its own reading of the case, in NumPy alone.

It takes no limit, range or scale from the solvers' `System`, so that a mistake there cannot pass here too.
"""
