"""The `dist-truss` command: arguments, progress and exit codes."""
