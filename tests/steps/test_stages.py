"""What the night's steps declare."""

import dataclasses
import json
from pathlib import Path
from typing import get_args, get_type_hints

from pydantic import BaseModel

from ratecore.pipeline.fingerprints import defaults
from ratecore.pipeline.inputs import Input
from ratecore.steps.stages import STAGES, STEPS
from ratecore.store.schema import schema

PINNED = Path(__file__).with_name("defaults.json")


def test_no_step_reads_from_a_later_stage():
    for step in STEPS:
        for earlier in filter(step.follows, STEPS):
            assert STAGES.index(earlier.stage) <= STAGES.index(step.stage), (step.name, earlier.name)


def test_every_declared_table_and_step_exists():
    names = [step.name for step in STEPS]
    assert len(set(names)) == len(names)
    for step in STEPS:
        assert set(step.writes) <= schema().tables.keys()
        for kind in step.input_types():
            assert set(kind.tables) <= schema().tables.keys() and set(kind.steps) <= set(names)


def records_in(annotation, seen):
    """The dataclasses and settings sections that a fingerprint may hold under this annotation, less those seen."""
    for argument in get_args(annotation):
        yield from records_in(argument, seen)
    is_section = BaseModel in getattr(annotation, "__mro__", ())
    if not (is_section or dataclasses.is_dataclass(annotation)) or annotation in seen:
        return
    seen.add(annotation)
    yield annotation
    if is_section:
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        hints, is_input = get_type_hints(annotation), issubclass(annotation, Input)
        names = [field.name for field in dataclasses.fields(annotation)]
        inner = [hints[name] for name in names if not (is_input and name.startswith("_"))]
        inner += annotation.input_types() if is_input else ()
    for each in inner:
        yield from records_in(each, seen)


def current_defaults():
    kinds = {kind for step in STEPS for kind in records_in(step, set())}
    return {f"{kind.__name__}.{name}": value for kind in kinds for name, value in defaults(kind).items()}


def test_the_defaults_are_as_pinned():
    """A fingerprint leaves out a field at its default, so a changed default would make nothing stale.

    Add a new or renamed field to defaults.json. If a value changes, also raise the version of each step that uses it.
    """
    assert current_defaults() == json.loads(PINNED.read_text())
