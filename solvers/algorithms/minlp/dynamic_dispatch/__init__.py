"""Dynamic dispatch by Lagrangian relaxation of the power balance, which is all that links the thermal units."""
