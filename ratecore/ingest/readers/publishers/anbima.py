"""ANBIMA's daily closing prices of federal bonds."""

from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.publishers.brazil_bonds import bond_named, fixed_rate_bonds
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT
from ratecore.ingest.readers.tabular.table import Table

_BONDS = {"ltn": "LTN", "ntnf": "NTN-F"}


def read_prices(table: Table) -> Tables:
    table.require("Titulo", "Data Referencia", "Data Vencimento", "PU")
    day = table.dates("Data Referencia", "Data Vencimento", usual="dmy")
    prices = table.numbers({"PU": AMOUNT, "Tx. Indicativas": PERCENT}, usual="comma")["PU"]
    bonds = table.mapped("Titulo", lambda cell: bond_named(cell, _BONDS, ("lft", "ntn")))
    return fixed_rate_bonds(table, bonds, day["Data Referencia"], day["Data Vencimento"], prices, provisional=False)


LAYOUT = Layout(Source.anbima, lambda keys, _: "titulo" in keys and "datareferencia" in keys, read_prices)
