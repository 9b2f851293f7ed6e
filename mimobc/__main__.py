"""`python -m mimobc`."""

from .cli import main

raise SystemExit(main())
