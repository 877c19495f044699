"""What ships with the code: its version, and the sql and dags folders."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"
_PACKAGE = Path(__file__).resolve().parent


def shipped_folder(name: str) -> Path:
    """A wheel carries the folder inside the package; a checkout has it beside the package."""
    inside = _PACKAGE / "_shipped" / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


@cache
def code_version() -> str:
    """The version with a hash of the source, which tells apart two checkouts of one version."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        if "_shipped" not in path.relative_to(_PACKAGE).parts:
            digest.update(path.read_bytes())
    return f"{VERSION}+{digest.hexdigest()[:12]}"
