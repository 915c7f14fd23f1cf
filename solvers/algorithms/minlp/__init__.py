"""Nonconvex cases: local search over NLPs with fixed discrete choices, and the relaxation that SCIP bounds."""
