"""A fair benchmark of methods over cases: its runs, its folder, its statistics and its tables."""
