"""However an export is spelt, each of its positions has the same value, or a message. It never has another value."""

# ruff: noqa: E501

import csv
import datetime as dt
import io
import os
import random

import numpy as np
import pytest

from ratecore.ingest.readers.records import Refusal
from ratecore.ingest.trial import trial_trades
from ratecore.products.trades import Trades
from ratecore.settings.root import Settings
from ratecore.store.transaction import Scratch
from tests.simulated_book import TODAY, fixings, market_day, valued

D = dt.date.fromisoformat
BOOK = [
    {"id": "912828M56", "type": "bond", "notional": 1250000, "coupon_pct": 2.25, "maturity": D("2025-11-15")},
    {"id": "037833AK6", "type": "bond", "notional": -3000, "coupon_pct": 6.125, "maturity": D("2031-05-03"), "clean_price": 62.5, "frequency": 4},
    {"id": "LOAN", "type": "bond", "notional": 800000, "coupon_pct": 4.5, "maturity": D("2027-02-01"), "factor": 0.625, "day_count": "ACT/360"},
    {"id": "BILL", "type": "zero", "notional": -50000, "maturity": D("2020-03-12")},
    {"id": "PAYER", "type": "swap", "notional": -7000000, "coupon_pct": 1.75, "start": D("2018-09-04"), "maturity": D("2028-09-04"), "index": "usd.effr", "frequency": 2, "day_count": "30/360"},
    {"id": "FRN", "type": "floater", "notional": 2000000, "maturity": D("2022-07-05"), "index": "usd.effr", "spread_bp": 45},
    {"id": "DEPO", "type": "deposit", "notional": -900000, "coupon_pct": 2.5, "start": D("2019-03-01"), "maturity": D("2020-03-02")},
]  # fmt: skip
# The last of each is one that the reader does not know.
HEADINGS = {
    "as_of": "Position Date|AS OF|COB Date|Stichtag",
    "portfolio": "Book|Portfolio Name|Account|Mappe",
    "id": "ID|Trade ID|Security ID|Papier",
    "type": "Security Type|Product|Asset Class|Gattung",
    "notional": "Quantity|Par Value|Face|Nominal|Amount|Bestand",
    "side": "Side|Direction|Buy/Sell|Long/Short|Pay/Receive|Action|Richtung",
    "coupon_pct": "Coupon|Coupon (%)|CPN|Fixed Rate|Zins",
    "maturity": "Maturity Date|MATURITY|End Date|Ende",
    "start": "Start Date|Effective Date|Beginn",
    "clean_price": "Price|Market Price|PX_LAST|Clean Price (%)|Kurs",
    "frequency": "Frequency|Coupon Freq|CPN_FREQ|Turnus",
    "day_count": "Day Count|DAY_CNT_DES|Day Count Convention|Methode",
    "factor": "Factor|Pool Factor|Anteil",
    "index": "Index|Floating Index|Referenz",
    "spread_bp": "Spread (bp)|Margin bps|Spread|Aufschlag",
}
WORDS = {
    "bond": "bond|Bond|Fixed Rate Bond|US GOVERNMENT|Corporate",
    "zero": "zero|Bill|Zero Coupon|T-Bill",
    "swap": "swap|IRS|Interest Rate Swap|OIS",
    "floater": "floater|FRN|Floating Rate Note",
    "deposit": "deposit|Term Deposit|DEPO",
    "usd.effr": "usd.effr|EFFR|Fed Funds|USD-Federal Funds",
    "ACT/360": "Actual/360|A360|act/360",
    "30/360": "30/360|Thirty360|30/360 (Bond Basis)",
    ("frequency", 2): "2|S|Semi-Annual|6M",
    ("frequency", 4): "4|Q|Quarterly|3M",
    ("clean_price", 62.5): "62.5|62-16|62 1/2|62.50%",
}
SIDES = {"swap": ("Receive|Rec|Sell", "Pay|Payer|Buy|Pay Fixed"), "deposit": ("Lend", "Borrow|Borrowing")}
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%m/%d/%y"]


def respelt(draw):
    """The text, and the headings in it that cannot be known."""
    style, comma, grouped, sided = draw.choice(DATES), draw.random() < 0.3, draw.random() < 0.5, draw.random() < 0.7

    def pick(options):
        return draw.choice(options.split("|"))

    def cell(name, value):
        if isinstance(value, dt.date):
            return value.strftime(style)
        text = pick(WORDS.get(value) or WORDS.get((name, value)) or str(value))
        if name == "notional":
            text = f"{abs(value):{',' * grouped}.2f}"
            text = pick(f"-{text}|({text})|{text}-") if value < 0 else text
        return text.translate(str.maketrans(",.", ".,")) if comma and not isinstance(value, str) else text

    rows = []
    for position in BOOK:
        whole, kind = position["notional"], position["type"]
        for lot in (
            (whole - 1000 * np.sign(whole), 1000 * np.sign(whole))
            if kind == "bond" and draw.random() < 0.3
            else (whole,)
        ):
            row = {**position, "as_of": TODAY.item(), "portfolio": "desk", "notional": lot}
            if sided:
                row["side"] = pick(SIDES.get(kind, ("Buy|Long|BOUGHT|B", "Sell|Short|sold|S"))[int(lot < 0)])
                row["notional"] = lot if draw.random() < 0.2 else abs(lot)
            rows.append(row)
    draw.shuffle(rows)
    rows.insert(draw.randrange(len(rows) + 1), {"portfolio": "desk Total", "notional": 123456})
    names = draw.sample([name for name in HEADINGS if sided or name != "side"], len(HEADINGS) - (not sided))
    known = {name: HEADINGS[name].split("|") for name in names}
    headings = [known[name][-1] if draw.random() < 0.02 else draw.choice([name, *known[name][:-1]]) for name in names]
    out = io.StringIO()
    writer = csv.writer(out, delimiter=draw.choice(",;\t|"))
    writer.writerows(
        [
            [*headings, "curve"],
            *([*(cell(n, row[n]) if n in row else "" for n in names), "usd.treasury" * ("id" in row)] for row in rows),
        ]
    )
    return out.getvalue(), [
        heading for name, heading in zip(names, headings, strict=True) if heading == known[name][-1]
    ]


def test_any_respelling_gives_the_same_values_or_a_message(read):
    day, same, count = market_day(index=fixings()), 0, int(os.environ.get("RESPELLINGS", "40"))
    names = {"coupon_pct": "coupon", "index": "index_series", "spread_bp": "spread"}
    scales = {"coupon_pct": 100, "spread_bp": 1e4}
    plain = {
        names.get(n, n): [row[n] / scales[n] if n in scales and n in row else row.get(n) for row in BOOK]
        for n in HEADINGS
    }
    plain |= {"portfolio": "desk", "curve": "usd.treasury", "as_of": TODAY, "price_date": TODAY}
    expected = dict(zip(plain["id"], valued(Trades.of(plain), day).pv, strict=True))
    assert np.isfinite(list(expected.values())).all()
    for seed in range(count):
        text, unknown = respelt(random.Random(seed))
        (item,) = read.items(text)
        if isinstance(item, Refusal):
            assert "not foreseen" not in item.reason, text
            continue
        with Scratch().snapshot as store:
            valuation = valued(trial_trades(Settings(), store, {"file": item})[0], day)
        ids, told = valuation.book.trades["id"], any(heading in note for heading in unknown for note in item.notes)
        assert sorted(ids) == sorted(expected), text
        for row, name in enumerate(ids):
            is_same = valuation.pv[row] == pytest.approx(expected[name], rel=1e-12)
            assert is_same or row in valuation.problems or told, (name, text)
            same += is_same
    assert same > 0.6 * count * len(BOOK)  # or a reader that refused everything would pass
