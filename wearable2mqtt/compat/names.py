"""The one table of old names, all below `wearable2mqtt`. A retired name points to a wrapper beside it."""

MOVED_MODULES: dict[str, str] = {}
"""A package's row covers the modules in it, unless one has a row of its own."""

MOVED_NAMES: dict[str, str] = {}
"""From `module:name` or `module:Class.member`, with the module as it is called today, to `module:name`."""
