"""Constraint families. Each adds its variables and rows to a model, for whatever units of its kind the case has."""
