"""Parsing the command line, and turning errors into messages."""

import argparse
import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..support.cores import limited_cores
from ..support.errors import InputError
from ..support.pages import small_pages_if_faster
from ..support.signals import ENDINGS, handled_by
from ..support.version import VERSION
from ._console import allow_any_letter, say
from ._option_types import Once

_COMMANDS = ("demo", "interpolate", "compare", "view")  # each is a file here, with add_arguments and run

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

_BAD_INPUT = 2
_INTERRUPTED = 130  # as a shell reports the signals: 128 + SIGINT
_PIPE_CLOSED = 141  # 128 + SIGPIPE


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"femspline: error: {message}. See '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="femspline",
        description="Turn scattered measurements on a curved surface into a field with error bars and a picture.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"femspline {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"._{name}", __package__)
        summary = module.__doc__
        # An abbreviation that works today could be ambiguous once an option is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.register("action", None, Once)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take the -120,-100,20,30 of --region for an option."""
    result: list[str] = []
    for word in words:
        if result and re.fullmatch(r"--[\w-]+", result[-1]) and re.match(r"-\.?\d", word):
            result[-1] += f"={word}"
        else:
            result.append(word)
    return result


def _show_warning(message: object, *_: object, **__: object) -> None:
    say(f"femspline: warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for success and 2 for bad input."""
    if argv is None:  # the process is ours, and collecting the modules' objects would take a fifth of a small job
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        allow_any_letter()
    arguments = make_parser().parse_args(_attach_negative_values(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings(), handled_by(_interrupt, ENDINGS), small_pages_if_faster():
            warnings.showwarning = _show_warning
            with limited_cores(getattr(arguments, "jobs", None)):
                arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # as after "| head"
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (InputError, OSError) as error:
        say(f"femspline: error: {error}")
        return _BAD_INPUT
    except MemoryError:
        say("femspline: error: out of memory. Use a lower --resolution or a coarser --grid.")
        return _BAD_INPUT
    except KeyboardInterrupt:
        say("femspline: interrupted; nothing was written.")
        return _INTERRUPTED
    return 0


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt
