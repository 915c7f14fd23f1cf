"""Methods for cases whose periods are linked only by the water of fixed-head plants."""
