"""Trade-offs between objectives: the front, the fuzzy compromise, and the price of losses."""
