"""The plugin interface, and the built-in plugins that use it."""
