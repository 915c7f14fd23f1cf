"""A fair contest of methods over cases: its runs, its folder, its statistics and its tables."""
