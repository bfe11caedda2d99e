"""`python -m kermack`, for where the command is not on the path."""

from kermack.cli import main

raise SystemExit(main())
