import shlex

import numpy as np
import pandas as pd
import pytest

DAYS = pd.bdate_range("2024-07-08", periods=38).strftime("%Y-%m-%d")  # no US holiday among them
TENORS = ("1Y", "2Y", "5Y", "10Y", "30Y")


def par_yields():
    """Simulated par yields in percent that move by about 4 bp a day."""
    moves = np.random.default_rng(1).normal(0, 0.04, (len(DAYS), len(TENORS)))
    return pd.DataFrame(4 + moves.cumsum(axis=0), index=DAYS, columns=TENORS).round(3)


def ingest_par(desk, yields, name="par.csv"):
    long = yields.rename_axis(index="date", columns="tenor").stack().rename("par_pct").reset_index()
    return desk.ingest(desk.write(name, long.assign(curve="usd.par").to_csv(index=False)))


def open_alerts(desk):
    return desk.rows("SELECT date::VARCHAR, kind, message FROM alerts WHERE state = 'open' ORDER BY 1, 2")


def kinds(desk):
    return [(date, kind) for date, kind, _ in open_alerts(desk)]


def quotes_on(desk, day):
    return desk.rows("SELECT count(*) FROM rate_quotes WHERE date = ?", day)[0][0]


def command_in(message):
    return shlex.split(message[message.rindex("ratecore ") :])[1:]


def test_ordinary_moves_raise_nothing(desk):
    ingest_par(desk, par_yields())
    assert open_alerts(desk) == []


@pytest.mark.parametrize("factor", [100, 0.01])
def test_a_spell_of_wrong_units_is_kept_out_and_the_days_after_it_are_not(desk, factor):
    yields = par_yields()
    yields.iloc[20:33] *= factor
    ingest_par(desk, yields)
    assert kinds(desk) == [(day, "wrong_units") for day in DAYS[20:33]]
    assert [quotes_on(desk, day) for day in DAYS[[19, 20, 32, 33]]] == [5, 0, 0, 5]


def test_one_quote_in_decimals_is_named_and_can_be_released(desk):
    yields = par_yields()
    yields.loc[DAYS[-1], "5Y"] /= 100
    ingest_par(desk, yields)
    ((_, kind, message),) = open_alerts(desk)
    assert kind == "wrong_units" and "par:5Y" in message and "100 times too small" in message
    assert quotes_on(desk, DAYS[-1]) == 4
    assert desk.cli(*command_in(message)).exit_code == 0
    assert quotes_on(desk, DAYS[-1]) == 5
    assert desk.rows("SELECT action, item, reason FROM quote_decisions") == [("release", "par:5Y", "checked")]


def test_a_jump_is_used_and_its_reversal_gives_the_command_that_excludes_it(desk):
    yields = par_yields()
    yields.loc[DAYS[30], "10Y"] += 1.5
    ingest_par(desk, yields[:31])
    assert kinds(desk) == [(DAYS[30], "quote_jump")]
    assert desk.rows("SELECT tenor_years FROM rate_quotes WHERE status = 'flagged'") == [(10.0,)]
    ingest_par(desk, yields[31:], "later.csv")
    assert kinds(desk) == [(DAYS[30], "quote_jump"), (DAYS[31], "jump_reversed")]

    reversal = open_alerts(desk)[1][2]
    desk.compute("curves")
    ten_years = "SELECT rate FROM zero_rates WHERE date = ? AND tenor_years = 10"
    with_jump = desk.rows(ten_years, DAYS[30])[0][0]
    assert desk.cli(*command_in(reversal)).exit_code == 0
    assert desk.compute("curves").computed <= 3
    assert with_jump - desk.rows(ten_years, DAYS[30])[0][0] > 0.01
    assert desk.rows("SELECT DISTINCT state FROM alerts WHERE kind LIKE '%jump%'") == [("superseded",)]


def test_an_excluded_day_loses_its_curve_until_released(desk):
    ingest_par(desk, par_yields())
    desk.compute("curves")
    rates = "SELECT tenor_years, rate FROM zero_rates WHERE date = ? ORDER BY 1"
    before = desk.rows(rates, DAYS[10])
    assert desk.cli("exclude", "usd.par", "--date", DAYS[10], "--reason", "vendor outage").exit_code == 0
    desk.compute("curves")
    assert before and desk.rows(rates, DAYS[10]) == []
    assert desk.cli("release", "usd.par", "--date", DAYS[10], "--reason", "false alarm").exit_code == 0
    desk.compute("curves")
    assert desk.rows(rates, DAYS[10]) == before


def test_a_corrected_quote_is_not_excluded_with_the_wrong_one(desk):
    yields = par_yields()
    ingest_par(desk, yields)
    desk.cli("exclude", "usd.par", "--date", DAYS[10], "--quote", "5y", "--reason", "typo")
    assert quotes_on(desk, DAYS[10]) == 4
    ingest_par(desk, yields.loc[[DAYS[10]], ["5Y"]] + 0.011, "correction.csv")
    assert quotes_on(desk, DAYS[10]) == 5


def test_decisions_on_what_is_not_there_say_so(desk):
    ingest_par(desk, par_yields())
    assert (
        "nearest are par:5Y"
        in desk.cli("exclude", "usd.par", "--date", DAYS[3], "--quote", "par:5", "--reason", "x").stderr
    )
    assert "no quotes on 2020-01-02" in desk.cli("exclude", "usd.par", "--date", "2020-01-02", "--reason", "x").stderr
    assert "nothing to release" in desk.cli("release", "usd.par", "--date", DAYS[3], "--reason", "x").stderr


def test_a_repeated_day_and_a_stuck_quote_are_stale(desk):
    yields = par_yields()
    yields.iloc[10] = yields.iloc[9]
    yields.iloc[29:, 2] = yields.iloc[29, 2]
    ingest_par(desk, yields)
    day, stuck = open_alerts(desk)
    assert day[:2] == (DAYS[10], "stale_quote") and "5 of 5 quotes" in day[2]
    assert stuck[1] == "stale_quote" and "par:5Y" in stuck[2] and f"since {DAYS[29]}" in stuck[2]


def test_checks_night_by_night_equal_the_backfill(make_desk):
    yields = par_yields()
    yields.iloc[31:34] /= 100
    yields.iloc[35, 1] += 2
    together, nightly = make_desk(), make_desk()
    ingest_par(together, yields)
    ingest_par(nightly, yields[:32])
    for day in range(32, len(DAYS)):
        ingest_par(nightly, yields[day : day + 1], f"{day}.csv")
    assert len(open_alerts(together)) == 5
    assert open_alerts(nightly) == open_alerts(together)


@pytest.mark.parametrize(("coupon", "price", "says"), [(4, 995.1, "10 times too large"), (0.04, 99.51, "the coupon")])
def test_a_bond_per_thousand_or_with_a_decimal_coupon_is_kept_out(desk, coupon, price, says):
    rows = f"{DAYS[0]},usd.treasury,A,4,2054-05-15,99.5\n{DAYS[1]},usd.treasury,A,{coupon},2054-05-15,{price}\n"
    desk.ingest(desk.write("bonds.csv", f"date,curve,id,coupon_pct,maturity,clean_price\n{rows}"))
    ((date, kind, message),) = open_alerts(desk)
    assert (date, kind) == (DAYS[1], "wrong_units") and says in message
    assert desk.rows("SELECT clean_price FROM bond_quotes") == [(99.5,)]


def test_only_the_pair_that_breaks_parity_is_kept_out(desk):
    # With the index at 100,000 and a discount factor of 0.95, call - put = 100,000 - 0.95 x strike.
    lines = ["date,underlying,expiry,strike,right,premium"]
    for strike in range(100_000, 105_000, 500):
        call = 100_000 - 0.95 * strike + 200 + (400 if strike == 102_000 else 0)
        lines += [f"2024-07-08,brl.idi2009,2025-01-02,{strike},{right}" for right in (f"call,{call}", "put,200")]
    desk.ingest(desk.write("options.csv", "\n".join(lines) + "\n"))
    assert desk.rows("SELECT DISTINCT strike FROM option_quotes WHERE status = 'kept_out'") == [(102_000,)]
    assert kinds(desk) == [("2024-07-08", "parity_broken"), ("2024-07-08", "parity_unchecked")]


def test_both_premio_files_are_flagged_and_the_bulletins_are_not(desk, data):
    names = ["Premio_20050923.txt", "Premio_20141212.txt", "BD_Final_20150102.txt.gz", "BD_Arbit_20150925.txt.gz"]
    desk.ingest(*(data / "br" / name for name in [*names, "bcdata.sgs.12.csv"]))
    assert ("2005-09-23", "parity_unchecked") in kinds(desk)
    futures = pd.read_csv(data / "br" / "di1_settlements_2003_2024.csv.gz")
    desk.ingest(desk.write("di.csv", futures[futures["date"] == "2005-09-23"].to_csv(index=False)))
    assert desk.rows("SELECT DISTINCT date::VARCHAR, status FROM option_quotes ORDER BY 1") == [
        ("2005-09-23", "kept_out"),
        ("2014-12-12", "kept_out"),
        ("2015-01-02", "ok"),
        ("2015-09-25", "ok"),
    ]
    # B3's published levels, from the CDI alone.
    levels = "SELECT value FROM fixings WHERE status = 'rebuilt' AND date = '2014-12-12' ORDER BY series"
    assert desk.rows(levels) == [(427_786.90,), (173_700.94,)]


def test_the_bad_colombian_day_is_flagged_among_few_others(desk, data):
    desk.ingest(data / "co" / "tes_zero_pesos_2003_2024.xlsx")
    found = kinds(desk)
    assert {("2004-12-24", "quote_jump"), ("2004-12-27", "jump_reversed")} <= set(found)
    assert len(found) / 21.5 < 2  # a year


def test_real_crashes_and_hyperinflation_are_not_taken_for_wrong_units(desk, data):
    desk.ingest(data / "us" / "yield-curve-rates-1990-2023.csv", data / "br" / "bcdata.sgs.1178.csv")
    assert desk.rows("SELECT count(*) FROM quote_flags WHERE kept_out") == [(0,)]
    assert ("2008-09-17", "quote_jump") in kinds(desk)
