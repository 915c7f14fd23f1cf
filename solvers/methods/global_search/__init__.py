"""Valve points, prohibited zones and clipping: local search with IPOPT, and bounds from SCIP."""
