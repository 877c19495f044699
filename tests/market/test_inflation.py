"""Reference levels against the issuers' own."""

import json

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.dates import as_dates
from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.market.credit import grade_of
from ratecore.market.fixings import Index
from ratecore.market.inflation import index_ratios, reference_levels

TIPS, NTN_B, LATER = MARKETS["usd.tips"], MARKETS["brl.ntnb"], np.datetime64("2030-01-01")


def index(name, values):
    return Index.of(SERIES[name], as_dates(list(values.keys())), list(dict(values).values()))


def test_the_treasurys_worked_example():
    """31 CFR 356, appendix B."""
    cpi, dates = (
        index("usd.cpi_nsa", {"1996-01-01": 154.4, "1996-02-01": 154.9}),
        as_dates(["1996-04-15", "1996-04-16"]),
    )
    levels = reference_levels(TIPS, cpi, None, dates, LATER)[0]
    assert levels.tolist() == [154.63333, 154.65] and index_ratios(TIPS, levels[1], levels[0]) == 1.00011
    assert np.isnan(reference_levels(TIPS, cpi, None, dates, np.datetime64("1996-03-15"))[0]).all()


def test_the_reference_cpi_is_the_treasurys_on_every_day_but_where_it_left_the_formula(data):
    theirs = pd.read_csv(data / "us" / "tips_ref_cpi_daily.csv", index_col=0)["refCpi"][:"2026-07-31"]
    cpi, dates = (
        index("usd.cpi_nsa", pd.read_csv(data / "us" / "cpi_u_nsa_1913_2026.csv", index_col=0)["Index"]),
        as_dates(theirs.index),
    )
    differing = theirs.index[reference_levels(TIPS, cpi, None, dates, LATER)[0] != theirs]
    assert {day[:7] for day in differing if day[:4] not in ("2000", "2016")} == {"2025-12", "2026-01"}
    assert len(differing) < 500 < 10_000 < len(theirs)
    assert (reference_levels(TIPS, cpi, index("usd.cpi_reference", theirs), dates, LATER)[0] == theirs).all()


def test_the_ipca_gives_brazils_indexed_face_value(data):
    months = [row for path in data.glob("br/bcdata.sgs.433*") for row in json.loads(path.read_text())]
    rates = {f"{row['data'][6:]}-{row['data'][3:5]}-01": (1 + float(row["valor"]) / 100) ** 12 - 1 for row in months}
    ipca, theirs = (
        index("brl.ipca", dict(sorted(rates.items()))),
        pd.read_csv(data / "br" / "ntnb_vna_monthly.csv", index_col=0)["vna"],
    )
    levels, projected = reference_levels(NTN_B, ipca, None, as_dates(theirs.index), LATER)
    assert levels == pytest.approx(theirs, rel=1e-4) and not projected.any()  # the published rates have two decimals

    day = np.datetime64("2008-05-21")  # 1728.461136, on the market's projection for May
    (level,), (is_projected,) = reference_levels(NTN_B, ipca, index("brl.vna", theirs), as_dates([day]), day)
    assert is_projected and level == pytest.approx(1728.461136, rel=5e-4)


@pytest.mark.parametrize(
    ("rating", "grade"), [("AAA", 0), ("Aa2", 1), ("A-", 2), ("Baa3", 3), ("BBB+u", 3), ("Ba1", 4), ("B", 5), ("D", 6)]
)
def test_ratings_of_any_agency(rating, grade):
    assert grade_of(rating) == grade and np.isnan([grade_of(each) for each in ("", "NR", "Cash")]).all()
