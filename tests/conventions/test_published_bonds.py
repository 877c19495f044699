"""Accrued interest, yields and durations against publishers' own, to their rounding."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.markets import MARKETS
from tests.conventions.test_bonds import analytics

HALF_A_DIGIT = 5.01e-7


def days(column):
    return pd.to_datetime(column, dayfirst=True).to_numpy("datetime64[D]")


def gilts(data, name):
    """The published closes of conventional gilts, and ours less theirs."""
    in_issue = ElementTree.parse(data / "uk" / "dmo-D1A-20231201.xml").getroot()
    issued = {gilt.get("ISIN_CODE"): gilt.get("FIRST_ISSUE_DATE")[:10] for gilt in in_issue}
    rows = pd.read_csv(data / "uk" / f"Tradeweb_FTSE_ClosePrices_{name}.csv").query("Type == 'Conventional'")
    bonds = Bonds.of(
        MARKETS["gbp.gilt"], rows["Coupon"] / 100, days(rows["Maturity"]), rows["ISIN"].map(issued).tolist()
    )
    traded = days(rows["Close of Business Date"])
    ours = analytics(bonds, traded, rows["Clean Price"].to_numpy())
    errors = {
        "accrued": bonds.accrued(traded) - rows["Accrued Interest"].fillna(0),
        "yield": 100 * ours["yield"] - rows["Yield"],
        "duration": ours["modified_duration"] - rows["Mod Duration"],
    }
    return rows.set_index(traded), pd.DataFrame(errors).set_index(traded).abs()


def test_every_conventional_gilt_on_one_day(data):
    rows, errors = gilts(data, "20231201")
    assert len(rows) == 62 and (rows["Accrued Interest"] < 0).any()
    assert (errors < HALF_A_DIGIT).all(axis=None)


def test_one_gilt_through_its_last_year(data):
    rows, errors = gilts(data, "T24")
    off = {name: errors.index[~(column < HALF_A_DIGIT)].astype(str).tolist() for name, column in errors.items()}
    # A trade on the last day settles after the gilt has matured.
    assert len(rows) == 258 and off["accrued"] == off["yield"] == ["2024-09-06"]
    assert off["duration"] == ["2023-09-06", "2023-09-07", "2024-09-06"]
    # On two days the published yield is still compound, and the published duration already that of a simple yield.
    for date, settled in (("2023-09-06", "2023-09-07"), ("2023-09-07", "2023-09-08")):
        to_coupon, to_end = (np.array(["2024-03-07", "2024-09-09"], "datetime64[D]") - np.datetime64(settled)).astype(
            int
        ) / 365
        price, reinvested = rows.loc[date, "Dirty Price"], 1.375 * (to_end - to_coupon)
        rate = (102.75 - price) / (price * to_end - reinvested)
        simple = to_end / (1 + rate * to_end) - reinvested / (102.75 + reinvested * rate)
        assert rows.loc[date, "Mod Duration"] == pytest.approx(simple, abs=HALF_A_DIGIT)
