"""Checks for the extra `geo`, the optional packages that maps need."""

from importlib.util import find_spec

from pipeline.errors import NitroledgerError


class MissingExtra(NitroledgerError):
    """The extra is not installed, which is no fault of the fleet or the run."""


def has_geo() -> bool:
    return all(find_spec(name) for name in ("shapely", "pyproj", "pyogrio"))


def require_geo(what: str) -> None:
    if not has_geo():
        raise MissingExtra(f"{what} needs the geo extra. Install it with: pip install 'nitroledger[geo]'")
