"""Progress of a long fit, on standard error."""

import sys
import time

_PATIENCE = 3.0  # seconds: about when a user starts to wonder whether the job hangs


class Progress:
    """``verbose`` True prints every step and False none; None starts printing once the job proves long."""

    def __init__(self, *, verbose: bool | None) -> None:
        self._verbose = verbose
        self._start = time.monotonic()

    def __call__(self, step: str) -> None:
        elapsed = time.monotonic() - self._start
        if self._verbose or (self._verbose is None and elapsed > _PATIENCE):
            print(f"[{elapsed:5.1f} s] {step}", file=sys.stderr, flush=True)
