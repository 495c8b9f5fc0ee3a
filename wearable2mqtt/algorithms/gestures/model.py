"""A person's trained gestures."""

from pathlib import Path


class GestureModel:
    @classmethod
    def load(cls, path: Path) -> "GestureModel":
        """Raises InputError for a file that is missing or no model."""
        raise NotImplementedError
