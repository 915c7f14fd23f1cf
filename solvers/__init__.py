"""Solution methods, their back ends, and the verified `Result`."""
