"""Standard output and standard error."""

import io
import os
import re
import sys

from ..support import progress


def say(text: str) -> None:
    """Control characters from a file must not reach the terminal."""
    progress.say(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text))


def allow_any_letter() -> None:
    """A table that is redirected is in UTF-8, as files are. A terminal shows the codes of the letters that it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_chosen = sys.stdout.isatty() or os.environ.get("PYTHONIOENCODING")
        sys.stdout.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")
