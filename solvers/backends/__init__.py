"""The solvers. Each takes a program, and returns a point and a termination."""

from hydrothermal.solvers.backends import forks

forks.register()
