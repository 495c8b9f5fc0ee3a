"""Setting up, checking and leaving: the code behind `init`, `doctor`, `status`, `export` and `erase`."""
