"""`python -m dist_truss` is the `dist-truss` command."""

import sys

from dist_truss.cli.main import main

sys.exit(main())
