"""Accuracy on labelled recordings, measured from outside: `python -m benchmarks.accuracy TASK...`."""
