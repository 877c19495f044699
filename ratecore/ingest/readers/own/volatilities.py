"""Normal volatilities by expiry and tenor: a row for each, or a row for each expiry and a column for each tenor."""

from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import Floats, Texts
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated, ids_in, refuse_misspelt
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.own.quotes import tenor_heading
from ratecore.ingest.readers.records import Hints, Source, Tables
from ratecore.ingest.readers.tabular.numbers import SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_EXPIRIES = ("expiry", "optiontenor", "optionexpiry")
_USUAL_BP = (3.0, 2_000.0)


def read_volatilities(table: Table) -> Tables:
    table, expiry = dated(table, "date"), next((each for each in table.headings if key_of(each) in _EXPIRIES), "expiry")
    tenors: dict[str, Floats | float] = {
        heading: tenor[0] for heading in table.headings if (tenor := tenor_heading(key_of(heading)))
    }
    table.require("date", expiry, *(tenors or ("tenor", "vol_bp")))
    refuse_misspelt(table, "strike_offset_bp")
    table.refuse_any(table.column("strike").filled(), "a strike is given as strike_offset_bp, from the forward rate")
    tenors = tenors or {"vol_bp": table.mapped("tenor", words.years_of, np.float64)}
    values = table.numbers(dict.fromkeys([*tenors, "strike_offset_bp"], SMALL))
    offsets = np.nan_to_num(values.pop("strike_offset_bp"))
    _check_units(table, np.array(list(values.values())), offsets)
    columns: dict[str, rows.Values] = {
        "date": table.dates("date")["date"],
        "surface": _surfaces(table),
        "expiry_years": table.mapped(expiry, words.years_of, np.float64),
        "strike_offset": rows.from_percent(offsets / 100),
    }
    return rows.merged(
        {
            "volatility_quotes": rows.rows_of(
                table,
                values[heading] > 0,
                {**columns, "tenor_years": years, "volatility": rows.from_percent(values[heading] / 100)},
            )
        }
        for heading, years in tenors.items()
    )


def _surfaces(table: Table) -> Texts:
    names = ids_in(table, "surface", "series")
    others = [name for name in set(names) if table.hints.series[name].kind != "volatility"]
    table.refuse_any(np.isin(names, others), lambda row: f"{names[row]} is not a series of the kind volatility")
    return names


def _check_units(table: Table, volatilities: Floats, offsets: Floats) -> None:
    table.refuse_any(np.asarray((volatilities < 0).any(axis=0)), "a volatility is negative")
    quoted = volatilities[volatilities > 0]
    if len(quoted) and not _USUAL_BP[0] <= (usual := np.median(quoted)) <= _USUAL_BP[1]:
        text = f"the volatilities are about {usual:.3g}. Give normal ones in basis points a year: 0.8% is written 80"
        table.refuse_any(np.asarray((volatilities > 0).any(axis=0)), text)
    table.refuse_any((offsets != 0) & (np.abs(offsets) < 1), "strike_offset_bp is not in basis points")


def _matches(keys: Sequence[str], _: Hints) -> bool:
    if not set(_EXPIRIES) & set(keys) or "notional" in keys:
        return False
    return bool({"surface", "volbp", "tenor"} & set(keys)) or sum(tenor_heading(key) is not None for key in keys) > 1


VOLATILITIES = Layout(Source.own_layout, _matches, read_volatilities)
