"""A Pyomo model as sparse arrays, the solvers that take those arrays, and the proof of optimality."""
