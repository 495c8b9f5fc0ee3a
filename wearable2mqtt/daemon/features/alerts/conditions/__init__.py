"""For each kind of alert that clears by itself, a module of its name that has a `CONDITION`."""
