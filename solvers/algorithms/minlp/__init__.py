"""Nonconvex cases: local search over NLPs with fixed discrete choices, and branch and bound by SCIP."""
