"""Let `python -m srb` stand for the `srb` command."""

from srb._cli import main

raise SystemExit(main())
