"""The tolerances that several certificates share. They apply to a scaled program, whose values are of order one."""

KKT_TOLERANCE = 1e-6
"""The largest KKT residual at an optimum, relative to the objective's gradient. It equals the default gap."""
ACTIVE_DISTANCE = 1e-7
"""A value this close to a bound is at that bound, whatever its multiplier. It equals the feasibility tolerance."""
INACTIVE_DISTANCE = 1e-4
"""A value farther than this from a bound is not at it. An interior point method stops short of a bound whose
multiplier is small, so this must be well above `ACTIVE_DISTANCE`."""
CANCELLATION = 1e-8
"""A sum that cancels to this share of its terms is zero. It must lie above the error of the solver's point, which
enters the Jacobian, and below the ratio of any two real coefficients."""
UNBOUNDED_RANGE = 100.0
"""If no bound, constraint or curvature limits a variable, a lower bound holds within this many times its size.
A larger value covers more points, and lets rounding error in the gradient weaken the bound more."""
