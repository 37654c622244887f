"""Identifies the code and factors in use, which a version number alone does not between releases."""

import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_PATTERNS = (
    "pipeline/**/*.py",
    "schemas/*.py",
    "reference_data/*.py",
    "reference_data/*/*.csv",
    "reference_data/*/*.toml",
)


@cache
def package_sha256() -> str:
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_ROOT).as_posix() for pattern in _PATTERNS for path in _ROOT.glob(pattern)):
        digest.update(name.encode() + b"\0" + (_ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
