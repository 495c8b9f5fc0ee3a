"""What benchmarks, training and tests share. It imports none of them, and is not installed."""
