"""The built-in plugins. Each subpackage with a ``_hooks`` module is one entry point."""
