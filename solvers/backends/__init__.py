"""The solver back ends. `interface.py` defines what they have in common."""

from hydrothermal.solvers.backends import forks

forks.register()
