"""`python -m heatshift` is the `heatshift` command."""

import sys

from heatshift.cli import main

sys.exit(main())
