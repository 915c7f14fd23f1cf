"""Searches for the valve points at which thermal units should run."""
