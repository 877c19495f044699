"""What the sections of ratecore.toml share."""

import difflib
from collections.abc import Collection

from pydantic import BaseModel, ConfigDict

from ratecore.errors import UsageError


class Section(BaseModel):
    """Frozen, closed to unknown keys, and checked when made. Give each field a default and a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def check_known(key: str, name: str, known: Collection[str]) -> None:
    """A setting that named an unknown curve or series would silently do nothing, so it is refused."""
    if name not in known:
        nearest = difflib.get_close_matches(name.lower(), known, 1, 0)[0]
        raise UsageError(f"{key}: there is no {name!r}; the nearest is {nearest}")
