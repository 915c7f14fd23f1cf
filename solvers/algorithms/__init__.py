"""The algorithms from which the methods are made."""
