import datetime as dt
import hashlib
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pytest
from pydantic import BaseModel, Field

from ratecore.pipeline.fingerprints import canonical, digest_of
from ratecore.pipeline.step import Alert


@dataclass(frozen=True)
class Old:
    curve: str
    window: int = 500


@dataclass(frozen=True)
class New:
    curve: str
    shifts: dict = field(default_factory=dict)
    window: int = 500


class Model(BaseModel):
    curve: str
    window: int = 500
    shifts: dict = Field(default_factory=dict)


class Side(StrEnum):
    LONG = "long"


@pytest.mark.parametrize("kind", [Old, New, Model])
def test_a_record_is_its_fields_that_are_not_at_their_defaults(kind):
    assert canonical(kind(curve="a")) == {"curve": "a"}
    assert canonical(kind(curve="a", window=250)) == {"curve": "a", "window": 250}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        ({1, 9}, frozenset([9, 1])),
        (Side.LONG, "long"),
        (np.array([0.5, 2.0]), (0.5, 2)),
        ([np.int64(3), np.bool_(True), np.array(0.25)], [3, True, 0.25]),
        (np.datetime64("2024-01-02"), dt.date(2024, 1, 2)),
    ],
)
def test_equal_values_hash_alike(one, other):
    assert digest_of(one) == digest_of(other)


def test_different_values_hash_apart():
    values = [None, 0, False, "", "0", (), {}, (1, 2), (2, 1), ((1,), 2), {1: 2}, {"1": 2}, 0.1, np.nextafter(0.1, 1)]
    assert len(set(map(digest_of, values))) == len(values)


@pytest.mark.parametrize("value", [object(), len, Old, [Old(object())]])
def test_an_unknown_type_is_refused(value):
    with pytest.raises(TypeError, match="no canonical form"):
        digest_of(value)


def test_an_alert_keeps_the_id_that_the_first_release_gave_it():
    text = b"('outlier', 'usd.treasury', '2024-01-02', '')"
    expected = hashlib.blake2b(text, digest_size=8).hexdigest()[:12]
    assert Alert(dt.date(2024, 1, 2), "outlier", "warning", "usd.treasury", "any").id == expected
