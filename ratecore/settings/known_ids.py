"""Settings that name a curve or a series must name one that exists, or they would silently do nothing."""

import difflib
from collections.abc import Collection

from ratecore.errors import UsageError


def check_known(key: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        nearest = difflib.get_close_matches(name.lower(), known, 1, 0)[0]
        raise UsageError(f"{key}: there is no {name!r}; the nearest is {nearest}")
