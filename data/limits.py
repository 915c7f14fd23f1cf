"""Limits on input, far above real use, so that a wrong or damaged file is refused quickly."""

FILE_BYTES = 128 * 2**20
UNPACKED_BYTES = 256 * 2**20
CELLS = 20_000_000
NESTING = 16
PERIODS_TIMES_UNITS = 5_000_000
UNITS = 5_000
BUSES_OR_LINES = 200_000
COEFFICIENTS = 10
MAGNITUDE = 1e30
