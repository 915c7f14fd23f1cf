"""A file or a folder per method. None imports another; what they share is in `common`."""
