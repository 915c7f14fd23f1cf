"""Why a case has no schedule, and the fewest changes that would give it one."""
