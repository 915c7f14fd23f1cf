"""The Ritz method of Bayón and Suárez: outputs and discharges as sums of a few coordinate functions of time."""
