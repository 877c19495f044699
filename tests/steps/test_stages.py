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


def records_in(annotation):
    """The dataclasses and settings sections that a fingerprint may hold under this annotation."""
    for argument in get_args(annotation):
        yield from records_in(argument)
    if dataclasses.is_dataclass(annotation):
        yield annotation
        hints = get_type_hints(annotation)
        for field in dataclasses.fields(annotation):
            if not (issubclass(annotation, Input) and field.name.startswith("_")):
                yield from records_in(hints[field.name])
            else:
                yield from (kind for each in annotation.input_types() for kind in records_in(each))
    elif BaseModel in getattr(annotation, "__mro__", ()):
        yield annotation
        for field in annotation.model_fields.values():
            yield from records_in(field.annotation)


def current_defaults():
    kinds = {kind for step in STEPS for kind in records_in(step)}
    return {f"{kind.__name__}.{name}": value for kind in kinds for name, value in defaults(kind).items()}


def test_the_defaults_are_as_pinned():
    """A fingerprint leaves out a field at its default, so a changed default would make nothing stale.

    Add a new or renamed field to defaults.json. If a value changes, also raise the version of each step that uses it.
    """
    assert current_defaults() == json.loads(PINNED.read_text())
