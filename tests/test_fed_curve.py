"""Zero rates fitted to real Treasury prices, against the Fed's (Gürkaynak, Sack and Wright, 2007).

This takes every twentieth day of 2010-2016; test_treasury_desk.py takes them all.
"""

import zipfile

import pandas as pd


def test_zero_rates_match_the_feds(desk, data):
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        desk.ingest(*(desk.write(name, archive.read(name)) for name in sorted(archive.namelist())[::20]))
    desk.compute("curves")
    fed = pd.read_csv(data / "reference" / "gsw_zero_yields_2010_2016.csv", index_col="Date", parse_dates=True)
    ours = desk.sql("FROM zero_rates").pivot(index="date", columns="tenor_years", values="rate")
    for years in (2, 5, 10):
        gap_bp = (1e4 * ours[years] - 100 * fed[f"SVENY{years:02d}"]).dropna().abs()
        assert len(gap_bp) > 70 and gap_bp.mean() < 1.5
