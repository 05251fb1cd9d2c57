"""``python -m femspline``."""

from .cli import main

raise SystemExit(main())
