"""Unit commitment as a MILP: the search for schedules, and what strengthens its bound."""
