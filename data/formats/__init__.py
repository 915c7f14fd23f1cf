"""Cases and schedules as text, workbooks, CSV folders and DataFrames, both ways."""
