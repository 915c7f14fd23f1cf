"""The thresholds that several parts of the diagnosis share."""

DIAGNOSIS_SECONDS = 120.0
"""The time limit of the whole diagnosis. It trades better advice against the wait after a failed solve."""
SCIP_SECONDS = 10.0
"""The time limit of SCIP's proof of infeasibility, which is the last resort and may not succeed."""
SCIP_MAX_VARIABLES = 5000
"""A larger program is not given to SCIP, which would be unlikely to finish within `SCIP_SECONDS`."""
SAME_AMOUNT = 0.999
"""A relaxation counts as unchanged if this share of it remains. The rest allows for the solvers' tolerances."""
