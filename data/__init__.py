"""Cases: the validated description of a system, and its readers and writers."""
