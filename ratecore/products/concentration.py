"""A credit index stands in well for many issuers together, and badly for one."""

from collections.abc import Iterator

import numpy as np

from ratecore.conventions.dates import Floats, Integers, Texts
from ratecore.products.product import Caution
from ratecore.status import Status

LARGEST_SHARE = 0.10


def concentrations(rows: Integers, portfolios: Texts, issuers: Texts, risks: Floats) -> Iterator[tuple[int, Caution]]:
    """`risks` is each row's DV01 times its spread. An issuer is held against the portfolio that holds it directly."""
    portfolio, issuer = (np.unique(names.astype(str), return_inverse=True)[1] for names in (portfolios, issuers))
    _, first, holding = np.unique(portfolio * len(rows) + issuer, return_index=True, return_inverse=True)
    net = np.abs(np.bincount(holding, risks))
    shares = net[holding] / np.maximum(np.bincount(portfolio[first], net)[portfolio], 1e-300)
    for place in np.flatnonzero(shares > LARGEST_SHARE).tolist():
        text = f"{issuers[place]} is {shares[place]:.0%} of the spread risk that is taken from an index"
        yield int(rows[place]), Caution(Status.CONCENTRATED, f"{text}, which lacks one issuer's own moves")
