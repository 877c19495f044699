"""Tesouro Direto's morning retail quotes. They are no closes, so they are provisional and rank below ANBIMA's."""

from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.publishers.brazil_bonds import bond_named, fixed_rate_bonds
from ratecore.ingest.readers.tabular.numbers import AMOUNT
from ratecore.ingest.readers.tabular.table import Table

_BONDS = {"tesouroprefixado": "LTN", "tesouroprefixadocomjurossemestrais": "NTN-F"}


def read_prices(table: Table) -> Tables:
    """Takes the base price, the one that settles on the day of the quote."""
    table.require("Tipo Titulo", "Data Base", "Data Vencimento", "PU Base Manha")
    day = table.dates("Data Base", "Data Vencimento", usual="dmy")
    prices = table.numbers({"PU Base Manha": AMOUNT}, usual="comma")["PU Base Manha"]
    bonds = table.mapped("Tipo Titulo", lambda cell: bond_named(cell, _BONDS, ("tesouro",)))
    return fixed_rate_bonds(table, bonds, day["Data Base"], day["Data Vencimento"], prices, provisional=True)


LAYOUT = Layout(Source.tesouro_direto, lambda keys, _: "tipotitulo" in keys and "database" in keys, read_prices)
