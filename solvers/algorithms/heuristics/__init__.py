"""Population methods, and the black-box view of a case on which they work."""
