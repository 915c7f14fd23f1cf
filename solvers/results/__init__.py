"""What a method hands in, the verdict on it, and the result as people read and save it."""
