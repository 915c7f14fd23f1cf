"""Thresholds that several modules of the model share. The verifier has its own, and uses none of these."""

FINITE_INFINITY = 1e100
"""Replaces an infinite limit in interval arithmetic, where 0·∞ and ∞ − ∞ would be NaN. Its square is still a finite
float, and a result above its square root is read as infinite again."""

MIN_RELATIVE_SIZE = 1e-3
"""The smallest scale of a variable in MW, as a share of the system's peak. It keeps the scaling factor finite where
the limits are zero, and the factors of all such variables within three orders of magnitude."""

SHIFT_ORIGIN_ABOVE = 100
"""A volume or a stored energy whose initial value exceeds this many times its typical change is passed to a solver as
the change from that value. Otherwise the solver's relative tolerances would hide the change."""
