"""The accuracy tasks and their metrics, measured from outside the product."""
