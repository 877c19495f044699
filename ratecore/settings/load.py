"""The file ratecore.toml: reading it, and writing its commented defaults.

An error names the key and suggests the nearest. The template is generated from the sections, so it cannot drift.
"""

import codecs
import datetime as dt
import difflib
import json
import textwrap
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ratecore.errors import UsageError
from ratecore.risk.regulation.rules import LIMITED
from ratecore.settings.markets import check_links
from ratecore.settings.root import Settings
from ratecore.settings.section import Section

_HEAD = """\
# ratecore's settings. Every key has a default, shown here; uncomment a line, and its [heading], to change it.
# The next run recomputes whatever a change affects.
"""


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
        check_links(settings.markets, settings.all_markets, settings.all_series)
        settings.conventions()
        for name, limits in settings.risk.rules_on(dt.date.max).limits.items():
            for figure in (each.figure for each in limits if each.figure in LIMITED):
                if LIMITED[figure] not in settings.regulation.regimes:
                    raise UsageError(
                        f"the limit on {figure} of {name} needs {LIMITED[figure]} under [regulation] regimes"
                    )
        if below := [name for name in settings.portfolios if "/" in name]:
            raise UsageError(f'[portfolios."{below[0]}"] holds for a whole tree; name {below[0].split("/")[0]}')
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


def section_within(annotation: Any) -> type[Section] | None:
    """The section that a field holds, alone or in a list or table."""
    if get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
    return next(filter(None, map(section_within, get_args(annotation))), None)


def sections(parent: type[Section] = Settings, prefix: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Every section under its TOML heading."""
    for name, field in parent.model_fields.items():
        if section := section_within(field.annotation):
            origin = get_origin(field.annotation)
            path = f'{prefix}{name}."name"' if origin in (dict, Mapping) else f"{prefix}{name}"
            yield (f"[[{path}]]" if origin in (list, tuple) else f"[{path}]"), section
            yield from sections(section, f"{path}.")


def keys(section: type[Section]) -> dict[str, FieldInfo]:
    fields = section.model_fields.items()
    return {field.alias or name: field for name, field in fields if not section_within(field.annotation)}


def default_of(field: FieldInfo) -> str | None:
    """The default as TOML; None where there is none to show."""
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    return None if value is None else _toml(value)


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return value.isoformat() if isinstance(value, dt.date | dt.time) else json.dumps(value)


def summary_of(section: type[Section]) -> str:
    return " ".join((section.__doc__ or "").split("\n\n")[0].split())


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 116, initial_indent="## ", subsequent_indent="## ")


def template() -> str:
    lines = [_HEAD]
    for heading, section in sections():
        lines += [*_comment(summary_of(section)), f"# {heading}"]
        for name, field in keys(section).items():
            default = default_of(field)
            lines += [*_comment(field.description or ""), f"# {name} = {'...' if default is None else default}"]
        lines.append("")
    return "\n".join(lines)
