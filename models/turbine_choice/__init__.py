"""Which of a plant's turbines should pass a given discharge, and how they should share it, on the true formula.

`sharing` finds each combination's best sharing in each period. `sequence` then chooses one combination for each period,
with the start costs and the minimum times. `columns` applies both to a schedule that gives only plant discharges.
"""
