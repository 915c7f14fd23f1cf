"""Each paper run again: what it prints, what its own algorithm gives, and the optimum."""
