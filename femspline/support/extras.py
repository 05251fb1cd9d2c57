"""Optional dependencies."""

from importlib.util import find_spec

from .errors import InputError


def require_extra(module: str, extra: str, job: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{job} needs {module}, which comes with the '{extra}' extra: pip install 'femspline[{extra}]'"
        )
