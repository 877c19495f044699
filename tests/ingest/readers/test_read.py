"""Folders, archives, refusals and limits."""

import datetime as dt
import gzip
import io
import os
import random
import tarfile
import zipfile

import pytest

from ratecore.ingest.readers import limits
from ratecore.ingest.readers.records import Reading, Refusal

GOOD = b"date,series,rate_pct\n2024-01-02,usd.sofr,5.4\n"
PRICES = "912828AB1,MARKET BASED NOTE,0.04,01/15/2027,,98.5,98.25,98.375\n"


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def outcomes(items):
    return [(item.name, type(item)) for item in items]


def test_members_stand_or_fall_on_their_own_and_clutter_is_passed_over(read):
    members = {"b.csv": "nonsense", "a.csv": GOOD, "in.zip": zipped({"c.gz": gzip.compress(GOOD)}), "z.gz": b"\x1f\x8b"}
    clutter = dict.fromkeys([".DS_Store", "__MACOSX/._a.csv", "x/~$a.xlsx", "x/"], "")
    assert outcomes(read.items(zipped(members | clutter), name="all.zip")) == [
        ("all.zip/a.csv", Reading),
        ("all.zip/b.csv", Refusal),
        ("all.zip/in.zip/c.gz", Reading),
        ("all.zip/z.gz", Refusal),
    ]


def test_a_damaged_member_spares_the_others(read):
    content = bytearray(zipped({"a.csv": GOOD, "b.csv": GOOD}))
    content[45] ^= 0xFF
    assert [kind for _, kind in outcomes(read.items(bytes(content)))] == [Refusal, Reading]


def test_a_folder_is_walked_without_following_linked_folders(read, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "a.csv").write_bytes(GOOD)
    (tmp_path / ".hidden").write_bytes(GOOD)
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "broken").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe")
    assert outcomes(read.items(tmp_path)) == [("broken", Refusal), ("pipe", Refusal), ("sub/a.csv", Reading)]


def test_the_same_content_has_one_hash_however_it_is_packed(read):
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("./a.csv")
        entry.size = len(GOOD)
        archive.addfile(entry, io.BytesIO(GOOD))
    packings = [
        GOOD,
        gzip.compress(GOOD),
        zipped({"a": GOOD}),
        b"MZ" + bytes(99) + zipped({"a": GOOD}),
        saved.getvalue(),
    ]
    assert len({read.reading(content).sha256 for content in packings}) == 1


def test_a_member_path_is_only_a_name(read, tmp_path):
    assert read.reading(zipped({"../escaped.csv": GOOD})).name == "file.csv/../escaped.csv"
    assert not (tmp_path.parent / "escaped.csv").exists()


def test_one_date_does_not_redate_an_archive_of_dated_files(read):
    archive = zipped({"p_2024-06-25.csv": PRICES, "undated.csv": PRICES})
    dates = [item.tables["bond_quotes"]["date"][0].as_py() for item in read.items(archive, date=dt.date(2024, 6, 26))]
    assert dates == [dt.date(2024, 6, 25), dt.date(2024, 6, 26)]


@pytest.mark.parametrize(
    ("content", "reason", "empty"),
    [
        ("", "the file is empty", True),
        (" \r\n", "the file is empty", True),
        ("[]", "reply is empty", True),
        (zipped({}), "the archive is empty", True),
        ("date,series,rate_pct\n", "a header but no rows", True),
        ("date,series,rate_pct\n2024-01-02,usd.sofr,\n", "holds no quotes", True),
        ("<!DOCTYPE html><html><title>Access denied</title>", "HTML page titled 'Access denied'", False),
        ('<?xml version="1.0"?><html><body>Down</body></html>', "HTML page", False),
        ('{"error": "too many requests"}', "may be an error reply", False),
        ('[{"data": "01/01/2020", "val', "JSON is cut off", False),
        ("[" * 100_000, "nested too deeply", False),
        ("<feed><entry>", "XML is cut off", False),
        ('<!DOCTYPE feed [<!ENTITY a "b">]><feed>&a;</feed>', "entities", False),
        (gzip.compress(GOOD)[:-6], "cut off", False),
        (zipped({"a": GOOD})[:-6], "cut off", False),
        (b"%PDF-1.7", "PDF files are not read", False),
        (b"\x7fELF\0\0\0\1", "neither text", False),
        ("when,what\n2024-01-02,5\n", "no known header in 'when, what'", False),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals_are_named(read, content, reason, empty):
    (refusal,) = read.items(content)
    assert reason in refusal.reason
    assert refusal.empty == empty


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 40, GOOD),
        ("FILE_BYTES", 999, gzip.compress(GOOD * 99)),
        ("FILE_BYTES", 999, zipped({"a": GOOD * 99})),
        ("EXPANDED_BYTES", 999, zipped(dict.fromkeys("abc", GOOD * 9))),
        ("MARKUP_BYTES", 9, b'{"refRates": []}'),
        ("MEMBERS", 2, zipped(dict.fromkeys("abc", GOOD))),
        ("NESTING", 1, gzip.compress(gzip.compress(GOOD))),
        ("ROWS", 3, GOOD * 2),
        ("COLUMNS", 2, GOOD),
        ("CELLS", 5, GOOD),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(read, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "the limit of" in read.refusal(content)


def test_an_unknown_subject_is_refused_with_the_nearest(read):
    assert "did you mean 'usd.sofr'?" in read.refusal(GOOD, subject="usd.sofer")


def test_random_damage_is_always_foreseen(read):
    rng = random.Random(7)
    positions = b"as_of,portfolio,id,type,curve,notional,maturity\n2024-01-02,a,Z,zero,usd.par,5,2030-01-15\n"
    reply = b'{"refRates": [{"effectiveDate": "2024-01-02", "type": "SOFR", "percentRate": 5.4}]}'
    for _ in range(500):
        content = bytearray(rng.choice([GOOD, PRICES.encode(), positions, reply]))
        at = rng.randrange(len(content))
        content[at : at + rng.randrange(4)] = rng.choice([b"", b",", b'"', b"\n", b"9" * 40, b"-", b"\xff", b"e", b"."])
        (item,) = read.items(bytes(content), name="2024-01-02.csv")
        assert "not foreseen" not in getattr(item, "reason", ""), content
