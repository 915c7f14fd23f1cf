"""The parts of a case and their rules, a file per feature."""
