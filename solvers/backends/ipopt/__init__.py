"""IPOPT: the copy inside the CasADi wheel, and an executable."""
