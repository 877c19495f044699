"""B3's files: DI1 settlements, IDI option premia, the IDI index, CDI and Selic. All else in them is passed over.

The fixed-width files are the bulletin (BD_Final, BD_Arbit), Premio and Indic. Field positions count from 1.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ratecore.conventions.markets import CDI, DI_CURVE
from ratecore.ingest.readers import limits, rows
from ratecore.ingest.readers.columns import given_id, published_id
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Content, Hints, NoQuotes, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.numbers import AMOUNT
from ratecore.ingest.readers.tabular.table import Table

_RECORD = re.compile(rb"\s*\d{6}00101(?:19|20)\d{6}[^\r\n]*")
_INDICATORS = {"IDIDI2003": "brl.idi2003", "IDIDI2009": "brl.idi2009", "RTDI1": CDI, "RTSEL": "brl.selic"}
_MONTH_CODES = "FGHJKMNQUVXZ"
_TICKER = re.compile(rf"DI1([{_MONTH_CODES}])(\d\d)|IDI([{_MONTH_CODES}])(\d\d)([CP])(\d+)")
_INDEX_REBASED = np.datetime64("2009-01-02")
_BULLETIN_WIDTH, _PREMIO_WIDTH, _INDIC_WIDTH = 317, 68, 73

Record = dict[str, Any]


@dataclass(frozen=True)
class _Line:
    row: int
    text: str

    def field(self, first: int, last: int | None = None) -> str:
        return self.text[first - 1 : last or first]

    def number(self, first: int, last: int, decimals: str = "0") -> float:
        digits = self.field(first, last)
        if not re.fullmatch(r"[-+ ]?\d+ \d\d?", f"{digits} {decimals}", re.ASCII):
            raise Unreadable(f"{shown(digits)} in columns {first} to {last} is not a number", self.row)
        return int(digits) / 10 ** int(decimals)

    def right(self, column: int) -> str:
        if self.field(column) not in ("C", "V"):
            raise Unreadable(f"{shown(self.field(column))} in column {column} is neither C nor V", self.row)
        return "call" if self.field(column) == "C" else "put"


def read_fixed_width(text: bytes, hints: Hints) -> Content | None:
    first = _RECORD.match(text)
    if first is None:
        return None
    line = first[0].decode().strip()
    if re.fullmatch(r".{46}[-+]\d{26}", line[:_INDIC_WIDTH]) and len(line) < _BULLETIN_WIDTH:
        return Content(Source.b3_indic, _indicators(_lines(text, _INDIC_WIDTH), hints))
    if re.fullmatch(r".{27}[CV].\d{39}", line):
        return Content(Source.b3_premio, _contracts(list(_premia(_lines(text, _PREMIO_WIDTH))), hints))
    return Content(Source.b3_bulletin, _contracts(list(_bulletin(_lines(text, _BULLETIN_WIDTH))), hints))


def _lines(text: bytes, width: int) -> list[_Line]:
    limits.check_shape(text.count(b"\n"), 1)
    numbered = enumerate(re.split(r"\r\n|\r|\n", text.decode().rstrip("\x1a")), 1)
    lines = [_Line(row, line) for row, line in numbered if line.strip()]
    is_open_ended = not text.rstrip(b"\x1a").endswith((b"\n", b"\r"))
    if is_open_ended and len(lines[-1].text) < min(len(line.text.rstrip()) for line in lines[:-1] or lines):
        raise Unreadable("the file is cut off in mid-line; download it again", lines[-1].row)
    for line in lines:
        if len(line.text) < width or not line.field(1, 19).isdecimal():
            raise Unreadable(f"the line is cut off or is no B3 record of at least {width} characters", line.row)
    return lines


def _bulletin(lines: Sequence[_Line]) -> Iterator[Record]:
    for line in lines:
        if line.field(22, 25) not in ("DI12", "IDI3"):
            continue
        record = {
            "row": line.row,
            "date": line.field(12, 19),
            "expiry": line.field(37, 44),
            "price": line.number(231, 244, line.field(317)),
            "open_interest": line.number(97, 104),
            "volume": line.number(113, 120),
        }
        if line.field(22, 25) == "IDI3":
            record |= {"right": line.right(26), "strike": line.number(45, 57, line.field(316))}
        yield record


def _premia(lines: Sequence[_Line]) -> Iterator[Record]:
    for line in lines:
        if line.field(20, 23) == "IDI3":
            yield {
                "row": line.row,
                "date": line.field(12, 19),
                "expiry": line.field(30, 37),
                "right": line.right(28),
                "strike": line.number(38, 52, line.field(68)),
                "price": line.number(53, 67, line.field(68)),
            }


def _indicators(lines: Sequence[_Line], hints: Hints) -> Tables:
    records = [
        {
            "row": line.row,
            "date": line.field(12, 19),
            "series": series,
            "value": line.number(47, 71, line.field(72, 73)),
        }
        for line in lines
        if (series := _INDICATORS.get(line.field(20, 46).rstrip()))
    ]
    table = _table([record for record in records if record["value"] != 0], hints, "IDI, CDI or Selic")
    values = table.numbers({"value": AMOUNT})["value"]
    return rows.fixings(table, table.dates("date")["date"], table.texts("series"), values)


def read_price_report(root: Element, hints: Hints) -> Content:
    """Options have no reference premium here, so the last trade is taken. Rows count the instruments."""
    calendar, records = hints.markets[DI_CURVE].calendar, []
    for row, report in enumerate(root.iterfind(".//{*}PricRpt"), 1):
        ticker = _TICKER.fullmatch(report.findtext(".//{*}TckrSymb", "").strip())
        if ticker is None:
            continue
        month, year = _MONTH_CODES.index(ticker[1] or ticker[3]) + 1, ticker[2] or ticker[4]
        record = {
            "row": row,
            "date": report.findtext("{*}TradDt/{*}Dt"),
            "expiry": str(calendar.following(np.datetime64(f"20{year}-{month:02d}-01"))),
            "price": report.findtext(".//{*}LastPric" if ticker[5] else ".//{*}AdjstdQt"),
            "open_interest": report.findtext(".//{*}OpnIntrst"),
            "volume": report.findtext(".//{*}FinInstrmQty"),
        }
        if ticker[5]:
            record |= {"right": "call" if ticker[5] == "C" else "put", "strike": ticker[6]}
        records.append(record)
    return Content(Source.b3_price_report, _contracts(records, hints))


def _table(records: list[Record], hints: Hints, wanted: str) -> Table:
    if not records:
        raise NoQuotes(f"this B3 file holds no {wanted}")
    return table_of_records(records, hints, row_field="row")


def _contracts(records: list[Record], hints: Hints) -> Tables:
    """Futures and options. The files do not name an option's index: it is the newest that existed, or `--as`."""
    table = _table(records, hints, "DI1 future or IDI option")
    value = table.numbers(dict.fromkeys(("price", "strike", "open_interest", "volume"), AMOUNT), usual="point")
    day = table.dates("date", "expiry")
    quoted, right = rows.is_price(table, "the price", value["price"]), table.texts("right", required=False)
    shared = {**day, "open_interest": value["open_interest"], "volume": value["volume"]}
    curve, underlying = DI_CURVE, np.where(day["date"] < _INDEX_REBASED, "brl.idi2003", "brl.idi2009")
    if hints.subject is not None and hints.subject in hints.series:
        underlying = np.full(len(table), given_id(hints, "series", "BRL"))
    else:
        curve = published_id(hints, curve)
    options = {
        "underlying": underlying,
        "strike": value["strike"],
        "is_call": right == "call",
        "premium": value["price"],
    }
    return {
        "future_quotes": rows.rows_of(
            table, quoted & (right == ""), {**shared, "curve": curve, "price": value["price"]}
        ),
        "option_quotes": rows.rows_of(table, quoted & (right != ""), shared | options),
    }
