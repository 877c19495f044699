"""The Federal Reserve Board's curve (Gürkaynak, Sack and Wright, 2007): Svensson parameters, betas in percent."""

import numpy as np

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.subjects import published_id
from ratecore.ingest.readers.tabular.numbers import SMALL
from ratecore.ingest.readers.tabular.table import Table, key_of

_BETAS = ("beta0", "beta1", "beta2", "beta3")
_TAUS = ("tau1", "tau2")


def read_parameters(table: Table) -> Tables:
    """Where BETA3 is 0 and TAU2 is -999.99 the curve is Nelson-Siegel."""
    if table.hints.subject is None and any(key_of(heading).startswith("tipsy") for heading in table.headings):
        raise Unreadable("this is the Fed's curve of inflation-linked bonds; define a curve for it and give --as")
    table.require("date", *_BETAS, *_TAUS)
    value = table.numbers(dict.fromkeys(_BETAS + _TAUS, SMALL))
    svensson = value["tau2"] > 0
    table.refuse_any(~svensson & (np.abs(value["beta3"]) > 0), "BETA3 is not zero, but TAU2 is missing")
    table.refuse_any(svensson & np.isnan(value["beta3"]), "BETA3 is missing")
    parameters = {name: rows.from_percent(value[name]) for name in _BETAS} | {name: value[name] for name in _TAUS}
    for name in ("beta3", "tau2"):
        parameters[name] = np.where(svensson, parameters[name], np.nan)
    dates = table.dates("date")["date"]
    return rows.parameter_quotes(table, dates, published_id(table.hints, "usd.gsw"), parameters)


LAYOUT = Layout(Source.federal_reserve, lambda keys, _: {"date", "beta0", "tau1"} <= set(keys), read_parameters)
