"""A scaled program, the solvers that take one, and the proofs on it. Nothing here knows what it describes."""

from hydrothermal.solvers.engines import forks

forks.register()
