import io

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.markets import MARKETS
from ratecore.models.real_rate.series import Process

SETTINGS = """
[risk]
methods = ["fhs", "historical", "direct_ewma", "monte_carlo"]
min_days = 100
[term_premium]
enabled = false
[real_rate]
min_months = 36
"""
PAPER = ("--lambda", 0.245, "--mean-pct", 6.3, "--sigma-pct", 3.1, "--start-pct", 0.5, "--discount-pct", 12.56)
BOOK = """as_of,portfolio,id,type,curve,notional,start,maturity,strike_pct,floor_pct,fund,index
2023-05-02,bank,cap,real_rate_cap,cop.tes,1000000,2023-04-15,2027-04-15,3,,,cop.dtf_monthly
2023-05-02,bank,floor,real_rate_floor,cop.tes,1000000,2023-04-15,2027-04-15,2,,,
2023-05-02,bank,collar,real_rate_collar,cop.tes,-1000000,2023-04-15,2027-04-15,3,2,,
2023-05-02,bank,limited,real_rate_cap,cop.tes,1000000,2023-04-15,2027-04-15,3,,15000,
"""


def fitted(desk, *arguments):
    reply = desk.cli("fit", "real-rate", *arguments, "--format", "csv")
    assert reply.exit_code == 0, reply.output
    return pd.read_csv(io.StringIO(reply.stdout), index_col=["model", "name"])


def fixings(last="2023-05"):
    """Simulated monthly DTF from 2020, on a CPI that grows by 4% a year."""
    months = pd.period_range("2018-12", "2023-05", freq="M")
    real = Process(0.2, 0.03, 0.008).paths(0.03, np.random.default_rng(0).standard_normal((len(months), 1)))[:, 0]
    both = pd.concat([
        pd.DataFrame({"series": "cop.dtf_monthly", "rate_pct": 100 * ((1 + real) * 1.04 - 1)}, months),
        pd.DataFrame({"series": "cop.cpi", "level": 100 * 1.04 ** (np.arange(len(months)) / 12)}, months),
    ])  # fmt: skip
    both = both[both.index <= last]
    return both.set_index(both.index.to_timestamp()).rename_axis("date").to_csv(), pd.Series(real, months)


def market(desk, last="2023-05"):
    desk.configure(SETTINGS)
    days = MARKETS["cop.tes"].trading_calendar.business_days(np.datetime64("2022-10-03"), np.datetime64("2023-06-02"))
    level = 10 + np.cumsum(np.random.default_rng(0).normal(0, 0.03, len(days)))
    rates = pd.DataFrame({"date": days, "curve": "cop.tes", "1Y": level, "5Y": level + 0.5, "10Y": level + 0.8})
    files = {"rates.csv": rates.to_csv(index=False), "fixings.csv": fixings(last)[0], "book.csv": BOOK}
    desk.ingest(*(desk.write(name, text) for name, text in files.items()))
    return desk


@pytest.fixture(scope="module")
def bank(make_desk):
    desk = market(make_desk())
    desk.compute("curves", "models", "risk", first="2023-05-31")
    return desk


def test_one_command_prints_the_papers_chart_2_without_data(desk):
    chart = fitted(desk, "cop.dtf", *PAPER, "--fund", 720)
    printed = {"4": 335.25, "5": 264.24, "6": 203.54, "6.6": 171.95, "7": 152.89, "8": 111.91}
    for strike, value in printed.items():  # 1.045 times the paper's, whose start and curve are not given
        assert chart.value[f"cap_{strike}", "gross_value"] / value == pytest.approx(1.045, abs=0.002)
    cap = chart.value["cap_4"]
    assert cap.net_value == pytest.approx(cap.gross_value - cap.exhaustion_probability * cap.mean_deficit)
    assert cap.annual_cost_bp == pytest.approx(cap.net_value / 4000 / sum(1.1256**-year for year in (1, 2, 3, 4)) * 1e4)
    table = desk.cli("fit", "real-rate", "cop.dtf", *PAPER, "--caps", "7", "--floors", "3", "--paths", 1000).stdout
    assert [line.split()[0] for line in table.splitlines()[2:]] == ["cap_7", "floor_3", "collar_3_7"]


def test_the_papers_sample(desk, data):
    desk.ingest(data / "co" / "dtf_weekly_1984_2003.csv")
    desk.ingest(data / "co" / "cpi_1954_2021.csv", subject="cop.cpi")
    whole = fitted(desk, "cop.dtf", "--from", "1984-01-01", "--to", "2003-07-31").value
    assert whole["sample", "months"] == 235
    assert whole["ou_smm", "mean"] == pytest.approx(0.063, abs=0.002)  # Chart 1
    assert whole["ou_smm", "sigma"] == pytest.approx(whole["ou_ml", "sigma"], rel=0.02)
    desk.configure("[real_rate]\nmin_months = 48")
    recent = fitted(desk, "cop.dtf", "--from", "1999-08-01", "--to", "2003-07-31").value["sample"]
    assert (recent["months"], recent["mean"]) == (48, pytest.approx(0.0318, abs=0.0002))  # footnote 2
    assert recent["deviation"] == pytest.approx(0.0213, abs=0.001)


def test_each_month_is_stored_when_it_is_known_and_estimated_as_fit_does(bank):
    bank.compute("models")
    rates = bank.sql("SELECT * FROM real_rates ORDER BY month")
    np.testing.assert_allclose(rates.real_rate, fixings()[1]["2020-01":], atol=1e-9)
    assert (str(rates.month.iloc[-1])[:10], str(rates.date.iloc[-1])[:10]) == ("2023-05-01", "2023-06-01")
    assert rates.status.tolist() == ["too_little_history"] * 35 + ["ok"] * 6
    stored = bank.sql("SELECT model, name, value FROM model_parameters WHERE date = '2023-05-01'")
    fit = fitted(bank, "cop.dtf_monthly", "--to", "2023-04-01").value
    np.testing.assert_allclose(stored.value, fit[list(zip(stored.model, stored.name, strict=True))])


def test_positions_are_valued_and_add_up(bank):
    values = bank.sql("SELECT * FROM valuations WHERE date = '2023-06-02'").set_index("id")
    assert set(values.status) == {"ok"}
    assert set(values.mark) == {"ou_smm on cop.dtf_monthly"}
    assert values.pv["collar"] == pytest.approx(values.pv["floor"] - values.pv["cap"])
    assert 0 < values.pv["limited"] < min(15_000, values.pv["cap"])
    assert 1 < values.dv01["cap"] / values.pv["cap"] * 1e4 < 3  # the duration of four years of level payments


def test_the_real_rate_is_in_the_var_and_in_the_pnl_of_its_publication(bank):
    risk = bank.sql("SELECT * FROM risk WHERE date = '2023-06-02' AND confidence = 0.99 AND horizon_days = 1")
    assert len(risk) == 4
    dv01 = bank.rows("SELECT abs(sum(dv01)) FROM valuations WHERE date = '2023-06-02'")[0][0]
    assert (risk["var"] > 3 * (2.33 * 3 * dv01)).all()  # three times what daily rate moves of 3 bp would give
    pnl = bank.sql("SELECT * FROM daily_pnl WHERE date >= '2023-06-01' ORDER BY date")
    assert abs(pnl.rest[0]) > 100 * abs(pnl.rest[1])


def test_a_month_not_yet_published_changes_nothing(desk, bank):
    market(desk, "2023-04").compute("curves", "models", "risk", first="2023-05-31", last="2023-05-31")
    for query in (
        "SELECT id, pv, dv01 FROM valuations WHERE date = '2023-05-31' ORDER BY id",
        "SELECT method, confidence, horizon_days, var FROM risk WHERE date = '2023-05-31' ORDER BY ALL",
    ):
        pd.testing.assert_frame_equal(desk.sql(query), bank.sql(query), rtol=1e-6)


def test_a_stale_real_rate_values_nothing_until_it_is_brought_up_to_date(desk, bank):
    market(desk, "2023-01").compute("curves", "models", "risk", first="2023-06-02")
    query = "SELECT id, pv, status, message FROM valuations WHERE date = '2023-06-02' ORDER BY id"
    assert {row[1:] for row in desk.rows(query)} == {
        (None, "not_valued", "the real rate of cop.dtf_monthly stops at 2023-01")
    }
    market(desk).compute("curves", "models", "risk", first="2023-06-02")
    pd.testing.assert_frame_equal(desk.sql(query), bank.sql(query))


def test_any_nominal_rate_and_index_by_settings(desk, data):
    desk.configure('[short_rate]\nenabled = false\n[real_rate.series."usd.fedfunds"]\nprice_index = ["usd.cpi"]')
    desk.ingest(data / "us" / "FEDFUNDS.csv", data / "us" / "CPIAUCSL.csv")
    desk.compute("models", first="2020-01-01", last="2020-01-31")
    # December 2019: fed funds 1.55% on 360 days. The BLS gave inflation of 2.1% in the year to November.
    ((rate,),) = desk.rows("SELECT real_rate FROM real_rates WHERE month = '2019-12-01'")
    assert rate == pytest.approx((1 + 0.0155 / 360) ** 365 / 1.021 - 1, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("cop.dtf",), 1, "it needs cop.dtf and cop.uvr or cop.cpi"),
        (("cop.tib",), 2, "give --price-index"),
        (("cop.cpi", "--price-index", "cop.uvr"), 2, "is a level"),
        (("cop.dtf_monthly", "--price-index", "usd.cpi"), 2, "is in COP"),
        (("cop.dtf_monthly", "--price-index", "cop.tib"), 2, "not a price index"),
        (("cop.dtf_monthly", "--from", "2022-01-01"), 1, "too_little_history"),
        (("cop.dtf_monthly", "--caps", "4;5"), 2, "such as 4,5,6.6"),
        (("cop.dtf_monthly", "--caps", "nan"), 2, "between -100"),
        (("cop.dtf_monthly", "--lambda", "24.5"), 2, "below 2"),
        (("cop.dtf_monthly", "--curve", "cop.tes_uvr"), 2, "not a nominal curve"),
        (("cop.dtf", *PAPER[:-2], "--to", "2003-08-18"), 1, "no cop.tes curve in the month to 2003-08-18"),
    ],
)
def test_fit_says_what_is_wrong(bank, arguments, status, message):
    reply = bank.cli("fit", "real-rate", *arguments)
    assert (reply.exit_code, reply.stdout) == (status, "")
    assert message in reply.stderr


def test_fit_discounts_on_the_days_curve(bank):
    reply = bank.cli("fit", "real-rate", "cop.dtf_monthly", "--to", "2023-05-31", "--caps", 3, "--paths", 1000)
    assert "Discounted on cop.tes of 2023-05-31" in reply.stderr
    values = [
        fitted(bank, "cop.dtf_monthly", "--caps", 3, "--paths", 1000, *flat).value["cap_3", "net_value"]
        for flat in (("--discount-pct", 12), (), ("--discount-pct", 9))
    ]
    assert values == sorted(values)
