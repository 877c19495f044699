"""Reading ratecore.toml, with errors that name the key and suggest the nearest."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ratecore.errors import UsageError
from ratecore.settings.root import Settings
from ratecore.settings.template import section_within, sections


def load_settings(path: Path) -> Settings:
    try:
        content = tomllib.loads(_text(path))
    except (tomllib.TOMLDecodeError, UsageError) as error:
        raise UsageError(f"{path}: {error}") from None
    return settings_from(content, str(path))


def settings_from(content: Mapping[str, Any], origin: str) -> Settings:
    try:
        settings = Settings.model_validate(content)
        if shared := settings.all_markets.keys() & settings.all_series.keys():
            raise UsageError(f"a curve and a series cannot share the id {min(shared)}")
        for _, section in settings:
            if check_ids := getattr(section, "check_ids", None):
                check_ids(settings.all_markets, settings.all_series)
    except ValidationError as error:
        raise UsageError("\n".join(f"{origin}: {_explain(problem)}" for problem in error.errors())) from None
    except UsageError as error:
        raise UsageError(f"{origin}: {error}") from None
    return settings


def _text(path: Path) -> str:
    if not path.is_file():
        raise UsageError("it is missing. Restore it, or write the defaults with `ratecore init`.")
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"line {line} is not UTF-8; save the file in that encoding") from None


def _explain(problem: Mapping[str, Any]) -> str:
    key = ".".join(f'"{part}"' if "." in str(part) else str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggestion(problem['loc'])}"
    return f"{key}: {problem['msg'].removeprefix('Value error, ')}"


def _suggestion(location: Sequence[Any]) -> str:
    *parents, unknown = location
    section: Any = Settings
    for part in parents:
        if part in section.model_fields:
            section = section_within(section.model_fields[part].annotation) or section
    if parents[:1] in (["markets"], ["series"]) and len(parents) == 2 and "." not in parents[1]:
        quoted = f' An id with a dot needs quotes: [{parents[0]}."{parents[1]}.{unknown}"].'
    else:
        quoted = ""
    if nearest := difflib.get_close_matches(str(unknown).lower(), section.model_fields, 1, 0.7):
        return f"Did you mean {nearest[0]}?{quoted}"
    for heading, other in sections():
        if unknown in other.model_fields:
            return f"It belongs under {heading}."
    nearest = difflib.get_close_matches(str(unknown).lower(), section.model_fields, 1, 0)
    return f"The nearest is {nearest[0]}; the keys there are {', '.join(section.model_fields)}.{quoted}"
