"""The pages on files stay true."""

import re
import tomllib
from pathlib import Path

import pytest

from ratecore.ingest.readers.records import Source
from ratecore.settings.operations import FetchSettings

PAGE, POSITIONS, DOWNLOADS = (
    (Path(__file__).parents[3] / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for name in ("data", "positions", "downloads")
)


@pytest.mark.parametrize(
    "example", re.findall(r"```csv\n(.*?)```", PAGE + POSITIONS, re.DOTALL), ids=lambda text: text[:20]
)
def test_each_row_of_the_examples_is_read(read, example):
    assert set(read.rows(example, "file_row")) == set(range(2, example.count("\n") + 1))


def test_the_settings_example_is_valid_and_shows_the_defaults():
    example, *_ = re.findall(r"```toml\n(.*?)```", DOWNLOADS, re.DOTALL)
    settings = FetchSettings(**tomllib.loads(example)["fetch"])
    assert settings.model_dump(exclude={"ids", "addresses"}) == FetchSettings().model_dump(exclude={"ids", "addresses"})


def test_sources_are_listed_by_rank():
    listed = [name for name in re.findall(r"^\| `(\w+)`", PAGE, re.MULTILINE) if name in Source.__members__]
    assert listed == [source.name for source in sorted(Source, reverse=True)][1:]
