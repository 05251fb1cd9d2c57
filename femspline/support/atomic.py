"""Writing files whole or not at all."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError, listed
from .signals import uninterrupted
from .sources import Source, split_part

_DRAFTS = ".femspline-"  # how their folders' names begin
_REMOVALS = 20  # a tenth of a second apart


def check_output(path: Source, suffixes: Collection[str] | None = None, inputs: Iterable[Source | None] = ()) -> Path:
    """Refuse, before any work is done, an output that cannot or must not be written."""
    target = Path(path)
    if os.fspath(path) == "-":
        raise InputError("Only a table of results can go to standard output ('-'). Give this output a file name.")
    if suffixes is not None and target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in one of {listed(suffixes)}.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    is_store = target.suffix == ".zarr" and any((target / name).exists() for name in ("zarr.json", ".zgroup"))
    if target.exists() and not (target.is_file() or is_store):
        raise InputError(f"Cannot write {path}: it is a folder or a device.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder is read-only.")
    for source in (split_part(source)[0] for source in inputs if source is not None):
        if target.exists() and os.path.exists(source) and target.samefile(source):
            raise InputError(f"Will not write {path}: it is an input. Choose another name.")
    return target


def require_disk_space(needed: float, path: Source, job: str, cure: str) -> None:
    """The file that it replaces stays until the new one is whole, so that space does not count."""
    limits = {"are free there": float(shutil.disk_usage(Path(path).resolve().parent).free)}
    with suppress(ImportError):
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) >= 0 and Path(path).suffix != ".zarr":
            limits["is the limit on a file's size"] = most
    for words, room in limits.items():
        if needed > room:
            raise InputError(
                f"{job} needs about {needed / 1e9:.3g} GB in {path}, and {room / 1e9:.3g} GB {words}. {cure}"
            )


@contextmanager
def staged(path: Source) -> Iterator[Path]:
    """A temporary path that takes the place of ``path`` only if the block succeeds."""
    target = check_output(path)
    real = target.resolve()  # write through a symbolic link
    try:
        with _draft_folder(real.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            with uninterrupted():
                if real.is_dir():
                    real.rename(Path(folder, "replaced"))
                elif real.exists():
                    shutil.copymode(real, draft)
                os.replace(draft, real)
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        shown = re.sub(rf"^.*{re.escape(_DRAFTS)}\w+[/\\]", "", os.fspath(path))  # it may itself be a draft
        raise InputError(f"Cannot write {shown}: {error.strerror or error}.") from None


@contextmanager
def _draft_folder(parent: Path) -> Iterator[str]:
    folder = tempfile.mkdtemp(prefix=_DRAFTS, dir=parent)
    try:
        yield folder
    finally:
        with uninterrupted():
            for _ in range(_REMOVALS):  # after a failure, a library's threads may still be adding files
                shutil.rmtree(folder, ignore_errors=True)
                if not os.path.exists(folder):
                    break
                time.sleep(0.1)
