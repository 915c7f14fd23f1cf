"""The one reader of time. Files, DataFrames and Series all pass from `columns` through `axis` to `horizon`."""
