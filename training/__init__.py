"""One script for each shipped model, run as `python -m training.NAME --data DIR`."""
