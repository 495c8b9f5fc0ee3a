"""`export` and `erase`."""
