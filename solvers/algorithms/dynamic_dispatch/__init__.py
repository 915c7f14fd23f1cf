"""Dynamic dispatch, where only the demand links the units: each chooses its whole day under priced demand."""
