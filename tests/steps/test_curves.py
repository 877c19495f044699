import zipfile

import numpy as np
import pandas as pd
import pytest

from ratecore.curves.curve import KEY_TENORS, ParametricCurve
from ratecore.errors import RatecoreError
from ratecore.pipeline.inputs import Context
from ratecore.steps.curves.history import curve_history, curve_ids

OWN_MARKET = '[markets."own"]\ncurrency = "CHF"\nday_count = "30/360"\ncompounding = "continuous"\n'
TRUE = ParametricCurve((0.05, -0.02, 0.03), (2.0,))
PAR = {"1Y": 2.0, "2Y": 2.4, "5Y": 3.0, "10Y": 3.5, "20Y": 4.0, "30Y": 3.6}
DAYS = ["2021-03-15", "2021-03-16", "2021-03-17", "2021-03-18"]
KINDS = "('outlier', 'poor_fit', 'curve_failed', 'move_not_comparable', 'market_closed')"


def rates(date, quotes, curve="usd.par", column="par_pct"):
    return pd.DataFrame({"date": date, "curve": curve, "tenor": list(quotes), column: list(quotes.values())})


def zeros(date, years, shift=0.0):
    """Simulated zero-coupon bonds of the market `own`, priced on TRUE plus a shift."""
    years = np.array(years)
    times = years - (int(date[-2:]) - 15) / 360
    return pd.DataFrame(
        {
            "date": date,
            "curve": "own",
            "id": [f"Z{year}" for year in years],
            "coupon_pct": 0,
            "maturity": [f"{2021 + year}-03-15" for year in years],
            "dirty_price": 100 * TRUE.discount(times) * np.exp(-shift * times),
        }
    )


def load(desk, *frames):
    desk.ingest(desk.write("quotes.csv", pd.concat(frames).to_csv(index=False)))
    desk.compute("curves")


def moves(desk, date):
    return desk.sql("SELECT * FROM zero_moves WHERE date = ? ORDER BY tenor_years", date)


def alerts(desk):
    return desk.rows(f"SELECT date::VARCHAR, kind, message FROM alerts WHERE kind IN {KINDS} ORDER BY ALL")


def statuses(desk):
    return [status for (status,) in desk.rows("SELECT status FROM results WHERE step = 'curves' ORDER BY date")]


def test_a_tenor_that_comes_and_goes_is_no_move(desk):
    shorter = {tenor: rate for tenor, rate in PAR.items() if tenor != "30Y"}
    load(desk, rates(DAYS[0], PAR), rates(DAYS[1], shorter), rates(DAYS[2], PAR))
    longest = desk.sql("SELECT rate, status FROM zero_rates WHERE tenor_years = 30 ORDER BY date")
    assert longest["status"].tolist() == ["ok", "extrapolated", "ok"]
    assert longest["rate"][1] - longest["rate"][0] > 0.005
    for date in DAYS[1:3]:
        move = moves(desk, date)
        assert move["move"].abs().max() < 1e-12
        assert move["like_for_like"].all()
        assert move["status"].tolist() == ["ok"] * 11 + ["extrapolated"]


def test_a_new_bond_and_a_new_model_are_no_move(desk):
    desk.configure(OWN_MARKET)
    load(desk, zeros(DAYS[0], range(1, 12)), zeros(DAYS[1], range(1, 12), 0.001), zeros(DAYS[1], [20], 0.003))
    assert desk.rows("SELECT model FROM curves ORDER BY date") == [("nelson_siegel",), ("svensson",)]
    assert moves(desk, DAYS[1])["move"].to_numpy() == pytest.approx(0.001, abs=2e-6)


def test_prices_beat_rates_and_the_change_is_no_move(desk):
    desk.configure(OWN_MARKET)
    load(
        desk, *(rates(day, {"1Y": 3 + i / 10, "30Y": 4 + i / 10}, "own", "zero_pct") for i, day in enumerate(DAYS[:3]))
    )
    load(desk, zeros(DAYS[1], range(1, 9)), zeros(DAYS[2], [1, 2]), zeros(DAYS[3], range(1, 9)))
    inputs = desk.sql("SELECT input FROM curves ORDER BY date")["input"].tolist()
    assert inputs == ["zero_rates", "bond_prices", "zero_rates", "bond_prices"]
    for date in DAYS[1:3]:
        assert moves(desk, date)["move"].to_numpy() == pytest.approx(0.001)
    assert set(moves(desk, DAYS[3])["status"]) == {"not_comparable"}
    assert [alert[:2] for alert in alerts(desk)] == [(DAYS[3], "move_not_comparable")]


def test_a_day_with_too_few_bonds_has_a_status_and_the_next_move_spans_it(desk):
    desk.configure(OWN_MARKET)
    load(desk, zeros(DAYS[0], range(1, 6)), zeros(DAYS[1], [1, 2, 3]), zeros(DAYS[2], range(1, 6), 0.001))
    assert statuses(desk) == ["ok", "too_few_quotes", "ok"]
    assert desk.rows("SELECT status, beta0 FROM curve_fits WHERE date = ?", DAYS[1]) == [("too_few_quotes", None)]
    assert [alert[:2] for alert in alerts(desk)] == [(DAYS[1], "curve_failed")]
    move = moves(desk, DAYS[2])
    assert (str(move["previous_date"][0])[:10], move["business_days"][0]) == (DAYS[0], 2)


def test_impossible_par_yields_fail_their_own_day_only(desk):
    load(desk, rates(DAYS[0], {"10Y": 1.0, "30Y": 19.0}), rates(DAYS[1], PAR), rates(DAYS[2], PAR))
    assert statuses(desk) == ["no_fit", "ok", "ok"]
    assert alerts(desk)[0][:2] == (DAYS[0], "curve_failed")


def test_a_lasting_outlier_is_told_of_once(desk):
    desk.configure(OWN_MARKET)
    load(desk, *(pd.concat([zeros(day, [1, 2, 3, 5, 7, 10, 15, 20]), zeros(day, [4], 0.005)]) for day in DAYS[:3]))
    assert desk.rows("SELECT id, count(*) FROM fit_errors WHERE NOT used GROUP BY id") == [("Z4", 3)]
    ((date, kind, message),) = alerts(desk)
    assert (date, kind) == (DAYS[0], "outlier")
    assert "Z4 (+51 bp)" in message  # (exp(0.005 x 4) - 1) / 4


def test_scattered_prices_are_a_poor_fit(desk):
    desk.configure(OWN_MARKET)
    load(desk, zeros(DAYS[0], range(1, 20, 2), 0.005), zeros(DAYS[0], range(2, 21, 2), -0.005))
    assert [kind for _, kind, _ in alerts(desk)] == ["poor_fit"]


def test_a_restatement_recomputes_its_day_and_the_next_move(desk):
    load(desk, *(rates(day, {tenor: rate + i / 100 for tenor, rate in PAR.items()}) for i, day in enumerate(DAYS)))
    sql = "SELECT fingerprint FROM results WHERE step = 'curves' ORDER BY date"
    before = desk.rows(sql)
    load(desk, rates(DAYS[1], {"5Y": 3.07}))
    assert [old != new for old, new in zip(before, desk.rows(sql), strict=True)] == [False, True, True, False]


def test_the_history_gives_back_what_was_built(desk):
    desk.configure(OWN_MARKET)
    load(desk, zeros(DAYS[0], range(1, 9)), zeros(DAYS[1], range(1, 15), 0.001), zeros(DAYS[3], [1]))
    load(
        desk,
        rates(DAYS[2], {"1Y": 3.0, "9Y": 4.0}, "own", "zero_pct"),
        rates(DAYS[0], {"1Y": 5, "5Y": 6, "10Y": 7}, "cop.tes", "zero_pct"),
    )
    load(desk, rates(DAYS[0], PAR), rates(DAYS[1], {"1Y": 2.1, "30Y": 3.7}))
    with desk.workspace.store.snapshot() as store:
        context = Context(desk.workspace.settings, store)
        assert curve_ids(context) == ["cop.tes", "own", "usd.par"]
        for curve in curve_ids(context):
            history = curve_history(context, curve)
            assert history.zero_rates(KEY_TENORS) == pytest.approx(history.key_rates, abs=1e-15)
            assert (history.digests.dates == history.dates).all()
        own = curve_history(context, "own")
        assert own.dates.astype(str).tolist() == DAYS[:3]
        assert own.moves.dates.astype(str).tolist() == DAYS[1:2]
        assert own.nelson_siegel[0] == pytest.approx([0.05, -0.02, 0.03, 2], rel=1e-3)
        assert np.isnan(own.nelson_siegel[2]).all()
        with pytest.raises(RatecoreError, match="there is no own curve"):
            own.on(DAYS[3])
        assert curve_history(context, "usd.par").between(np.datetime64(DAYS[1])).on(DAYS[1]).tenors == (1, 30)
        assert curve_history(context, "brl.di").zero_rates([1, 2]).shape == (0, 2)


def treasury_files(desk, data, wanted):
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        return [desk.write(name, archive.read(name)) for name in wanted(sorted(archive.namelist()))]


def test_treasury_zero_rates_are_near_the_feds(desk, data):
    desk.ingest(*treasury_files(desk, data, lambda names: names[::25]))
    desk.compute("curves")
    fed = pd.read_csv(data / "reference" / "gsw_zero_yields_2010_2016.csv", index_col=0, parse_dates=True)
    for years in (2, 5, 10):
        ours = desk.sql("SELECT date, rate FROM zero_rates WHERE tenor_years = ?", years)
        gaps = 1e4 * ours["rate"].to_numpy() - 100 * fed[f"SVENY{years:02}"].reindex(pd.to_datetime(ours["date"]))
        assert gaps.count() > 55
        assert gaps.abs().mean() < 1.5


def test_a_holiday_file_makes_no_day_and_midday_prices_are_provisional(desk, data):
    days = ["2010-05-28", "2010-05-31", "2010-06-01", "2014-09-11", "2014-09-12", "2014-09-15"]
    desk.ingest(*treasury_files(desk, data, lambda _: [f"securityprice_{day}.csv" for day in days]))
    desk.compute("curves")
    assert statuses(desk) == ["ok", "market_closed", "ok", "ok", "ok", "ok"]
    assert str(moves(desk, days[2])["previous_date"][0])[:10] == days[0]
    provisional = "SELECT DISTINCT date::VARCHAR FROM {} WHERE provisional ORDER BY 1"
    assert desk.rows(provisional.format("zero_rates")) == [(days[4],)]
    assert desk.rows(provisional.format("zero_moves")) == [(days[4],), (days[5],)]


def test_night_by_night_equals_a_backfill(make_desk, data):
    nightly, backfill = make_desk(), make_desk()
    files = treasury_files(nightly, data, lambda names: names[516:522])
    for file in files:
        nightly.ingest(file)
        nightly.compute("curves")
    backfill.ingest(*files)
    backfill.compute("curves")
    for view in ("curves", "curve_fits", "fit_errors", "zero_rates", "zero_moves"):
        assert nightly.rows(f"FROM {view} ORDER BY ALL") == backfill.rows(f"FROM {view} ORDER BY ALL")
    assert backfill.rows("SELECT bool_or(like_for_like) FROM zero_moves") == [(True,)]
