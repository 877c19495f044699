"""A workspace written in store format 1 opens whole. stores/format_1.zip is simulated, and must never be rewritten."""

import json
import zipfile
from pathlib import Path

import pytest

from tests.desk import Desk

KEPT = Path(__file__).parents[1] / "stores" / "format_1.zip"


@pytest.fixture
def old(tmp_path):
    zipfile.ZipFile(KEPT).extractall(tmp_path)
    return Desk(tmp_path / "workspace")


def test_it_answers_as_it_did_when_it_was_written(old):
    assert old.cli("verify").exit_code == 0
    answers = json.loads((old.root.parent / "answers.json").read_text())
    assert len(answers) > 30
    for arguments, expected in answers:
        assert json.loads(old.cli("sql", *arguments, "--format", "json").stdout) == expected, arguments


def test_it_takes_another_night(old):
    old.ingest(old.root.parent / "next_night.csv")
    old.run()
    newest = "SELECT date::VARCHAR, status FROM risk WHERE official AND portfolio = 'desk' ORDER BY date DESC LIMIT 1"
    assert old.rows(newest) == [("2024-08-28", "ok")]
    assert old.rows("SELECT count(*) FROM alerts WHERE acknowledged_by = 'desk'") == [(1,)]
