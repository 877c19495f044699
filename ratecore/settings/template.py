"""The commented ratecore.toml, generated from the sections so that it cannot drift from them."""

import datetime as dt
import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from ratecore.settings.root import Settings
from ratecore.settings.section import Section

_HEAD = """\
# ratecore's settings. Every key has a default, shown here; uncomment a line, and its [heading], to change it.
# The next run recomputes whatever a change affects.
"""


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
    return {name: field for name, field in section.model_fields.items() if not section_within(field.annotation)}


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
