"""Banco de la República: exports of its series (Excel, CSV), its Nelson-Siegel betas, and its portal's JSON."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import given_id, published_id
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Content, Hints, NoQuotes, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.dates import plain
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of


@dataclass(frozen=True)
class Item:
    """A series, or one tenor of a zero curve."""

    subject: str
    tenor_years: float | None = None


PORTAL_IDS = {
    89: Item("cop.tib"),
    241: Item("cop.ibr"),
    65: Item("cop.dtf"),
    850: Item("cop.uvr"),
    15000: Item("cop.cpi"),
    **{15272 + offset: Item("cop.tes", years) for offset, years in enumerate((1.0, 5.0, 10.0))},
    **{15275 + offset: Item("cop.tes_uvr", years) for offset, years in enumerate((1.0, 5.0, 10.0))},
}
_NAMES = {
    "cop.tib": r"\btib\b|tasa interbancaria",
    "cop.ibr": r"^(?!.*efectiva)(?=.*\bibr\b)(?=.*overnight)(?=.*nominal)",
    "cop.dtf": r"^(?=.*\bdtf\b)(?=.*semanal)",
    "cop.dtf_monthly": r"^(?=.*\bdtf\b)(?=.*mensual)",
    "cop.uvr": r"unidad de valor real|^uvr$|por uvr",
    "cop.cpi": r"indice de precios al consumidor(?: \(ipc\))?$|^ipc$",
}
_BESIDE_THE_POINT = re.compile(r"monto|variacion|inflacion|maxim|minim|volumen")
_UNNAMED = ("porcentaje", "indice", "valor")
_TENOR = re.compile(r"\b(\d+) anos?\b")
_BETAS = {"B0": "beta0", "B1": "beta1", "B2": "beta2", "Tau": "tau1"}
_EPOCH_IN_BOGOTA = dt.datetime(1970, 1, 1) - dt.timedelta(hours=5)


def read_export(table: Table) -> Tables:
    date = next(heading for heading in table.headings if _is_date_heading(key_of(heading)))
    others = [name for name in table.headings if name not in ("", date) and not _BESIDE_THE_POINT.search(plain(name))]
    items = {name: item for name in others if (item := _item(plain(name), plain(table.title), table.hints))}
    if not items:
        asked = [name for name in others if key_of(name) == key_of((table.hints.subject or "").partition(".")[2])]
        others = asked or [name for name in others if key_of(name).startswith(_UNNAMED)] or others
        if len(others) != 1:
            raise Unreadable(f"no preset is among BanRep's columns {shown(', '.join(others))}; keep one and give --as")
        items = {others[0]: _unnamed_series(others[0], table.hints)}
    return _quotes(table, date, items)


def _item(heading: str, title: str, hints: Hints) -> Item | None:
    tenor = _TENOR.search(heading)
    if tenor and (heading.startswith("tasa a ") or "cero cupon" in heading):
        for text in (heading, title):
            if len(units := set(re.findall(r"\b(?:pesos|uvr)\b", text))) == 1:
                return Item(published_id(hints, "cop.tes_uvr" if "uvr" in units else "cop.tes"), float(tenor[1]))
        return Item(given_id(hints, "curve", "COP"), float(tenor[1]))
    return next((Item(published_id(hints, name)) for name, words in _NAMES.items() if re.search(words, heading)), None)


def _unnamed_series(heading: str, hints: Hints) -> Item:
    series = given_id(hints, "series", "COP")
    kind, key = hints.series[series].kind, key_of(heading)
    if (kind == "level" and "pct" in key) or (kind == "rate" and key.startswith("indice")):
        raise Unreadable(f"{series} is a {kind}, but the file's column is {shown(heading)}")
    return Item(series)


def _quotes(table: Table, date: str, items: dict[str, Item]) -> Tables:
    table.require(date, *items)
    levels = {name for name, series in table.hints.series.items() if series.kind == "level"}
    values = table.numbers({name: AMOUNT if item.subject in levels else PERCENT for name, item in items.items()})
    dates = table.dates(date, usual="dmy")[date]
    return rows.merged(
        rows.fixings(table, dates, item.subject, values[name])
        if item.tenor_years is None
        else rows.rate_quotes(table, dates, item.subject, "zero", item.tenor_years, values[name])
        for name, item in items.items()
    )


def read_betas(table: Table) -> Tables:
    """Betas are fractions. BanRep fixes tau for each curve, so tau tells the peso curve from the UVR one."""
    date = next(heading for heading in table.headings if _is_date_heading(key_of(heading)))
    table.require(date, *_BETAS)
    value = table.numbers(dict.fromkeys(_BETAS, SMALL))
    taus = set(value["Tau"][value["Tau"] > 0].tolist())
    preset = next((name for name in ("cop.tes", "cop.tes_uvr") if taus == {table.hints.markets[name].fixed_tau}), None)
    curve = published_id(table.hints, preset) if preset else given_id(table.hints, "curve", "COP")
    parameters = {name: value[heading] for heading, name in _BETAS.items()}
    return rows.parameter_quotes(table, table.dates(date, usual="dmy")[date], curve, parameters)


def read_json(document: Any, hints: Hints, _name: str) -> Content | None:
    """A list of series, each with `data` of [milliseconds since 1970 at midnight in Bogotá, value]."""
    replies = document if isinstance(document, list) else [document]
    if not replies or not all(isinstance(reply, dict) and "id" in reply and "nombre" in reply for reply in replies):
        return None
    parts = []
    for reply in (reply for reply in replies if reply.get("data")):
        item = PORTAL_IDS.get(int(reply["id"])) if str(reply["id"]).isdecimal() else None
        if item:
            item = Item(published_id(hints, item.subject), item.tenor_years)
        item = item or _item(plain(str(reply["nombre"])), "", hints) or Item(given_id(hints, "series", "COP"))
        table = table_of_records([_observation(pair, row) for row, pair in enumerate(reply["data"], 1)], hints)
        parts.append(_quotes(table, "fecha", {"valor": item}))
    if not parts:
        raise NoQuotes("BanRep's reply holds no data, as it does for a series it does not know")
    return Content(Source.banrep, rows.merged(parts))


def _observation(pair: Any, row: int) -> dict[str, object]:
    try:
        milliseconds, value = pair
        # Rounded to the nearest midnight: Colombia kept summer time in 1992.
        moment = _EPOCH_IN_BOGOTA + dt.timedelta(milliseconds=float(milliseconds), hours=12)
    except (TypeError, ValueError, OverflowError):
        raise Unreadable(f"{shown(pair)} is not a time and a value", row) from None
    return {"fecha": moment.date().isoformat(), "valor": value}


def _is_date_heading(key: str) -> bool:
    return key == "date" or bool(re.fullmatch(r"fecha(?:dd|mm|aaaa|yyyy)*", key))


def _is_export(keys: Sequence[str], _: Hints) -> bool:
    if "date" in keys:
        return any(re.search(r"unidaddevalorreal|cerocupon|tasainterbancaria|^tib", key) for key in keys)
    return any(map(_is_date_heading, keys)) and sum(map(bool, keys)) > 1


BETAS = Layout(Source.banrep, lambda keys, _: any(map(_is_date_heading, keys)) and "b0" in keys, read_betas)
EXPORT = Layout(Source.banrep, _is_export, read_export)
