"""Keeps the names of earlier releases working. Nothing else in the project may use them."""
