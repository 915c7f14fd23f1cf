"""Each feature's equations and residuals in NumPy alone, on batches shaped (..., unit, period)."""
