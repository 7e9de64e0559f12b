"""One module for each command, listed in `cli.main.COMMANDS`.

A module's docstring is its help. It has `configure(parser)` and `run(arguments) -> exit code`, and sets
`COLLECTIVE = True` if it starts MPI and needs every rank. All are imported for `--help`, so they import late.
"""
