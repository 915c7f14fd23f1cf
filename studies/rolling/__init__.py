"""Operation over time: the case that follows a schedule, and a long case solved window by window."""
