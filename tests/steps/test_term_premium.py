import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.markets import MARKETS
from tests.term_premium_panels import Economy

ALONE = '[risk]\nmethods = ["fhs"]\n[short_rate]\nenabled = false\n[deadlines]\nenabled = false\n'
FIGURES = ["fitted", "risk_neutral", "premium"]


def fitted(desk, *arguments):
    reply = desk.cli("fit", "term-premium", *arguments, "--format", "csv")
    assert reply.exit_code == 0, reply.output
    return pd.read_csv(io.StringIO(reply.stdout), index_col="name")


class TestUnitedStates:
    @pytest.fixture(scope="class")
    @staticmethod
    def us(make_desk, data):
        desk = make_desk()
        desk.ingest(data / "us" / "feds200628_month_ends.csv", data / "us" / "FEDFUNDS.csv")
        desk.run()
        return desk

    def test_the_history_is_the_new_york_feds(self, us, data):
        official = pd.read_csv(data / "reference" / "nyfed_acm_2025-06.csv")
        history = us.sql("SELECT * FROM term_premium_history WHERE curve = 'usd.gsw' ORDER BY date, tenor_months")
        assert set(history.status) == {"ok"}
        assert set(history.estimated_on.astype(str)) == {"2025-06-30"}
        for column, prefix in zip(FIGURES, ("ACMY", "ACMRNY", "ACMTP"), strict=True):
            gaps = (history[column].to_numpy().reshape(769, 10) * 100 - official.filter(like=prefix).to_numpy()) * 100
            assert np.sqrt(np.mean(gaps[:, -1] ** 2)) < 0.5
            assert np.abs(gaps).max() < 3

        forward = us.sql("SELECT premium FROM forward_premium_history ORDER BY date").premium * 100
        np.testing.assert_allclose(forward, 2 * official.ACMTP10 - official.ACMTP05, atol=0.03)

    def test_a_past_date_holds_what_a_fit_then_would_have_given(self, us):
        ((premium, through),) = us.rows(
            "SELECT premium, estimated_through FROM term_premia WHERE date = '1999-12-31' AND tenor_months = 120"
        )
        assert str(through) == "1999-12-31"
        assert fitted(us, "usd.gsw", "--to", "1999-12-31").value["premium_last_120m"] == pytest.approx(premium)

    def test_no_figure_stands_without_a_model_and_none_is_missing_with_one(self, us):
        found = us.rows("SELECT DISTINCT status, premium IS NULL FROM term_premia")
        given = {(status, False) for status in ("ok", "explosive", "short_sample")}
        assert set(found) == given | {("too_little_history", True), ("poor_fit", True)}

    def test_the_crisis_of_2008_raises_an_alert(self, us):
        alerts = us.sql("SELECT date, message FROM alerts WHERE kind = 'term_premium_move'")
        assert "2008-10-31" in set(alerts.date.astype(str))
        assert len(alerts) < 10


class TestBorrowedHistory:
    """Treasury prices of the month ends of 2010-2016, with and without the Fed's curve in front."""

    TEN_YEARS = "FROM term_premia WHERE curve = 'usd.treasury' AND tenor_months = 120 ORDER BY date"

    @pytest.fixture(scope="class")
    @staticmethod
    def premia(make_desk, data):
        desk = make_desk()
        desk.configure(ALONE)
        official = pd.read_csv(data / "reference" / "nyfed_acm_2025-06.csv", index_col=0, parse_dates=True)
        with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
            names = set(official.index.strftime("securityprice_%F.csv")) & set(archive.namelist())
            desk.ingest(*(desk.write(name, archive.read(name)) for name in sorted(names)))
        desk.compute("curves", "models")
        alone = desk.sql(TestBorrowedHistory.TEN_YEARS).set_index("date")
        desk.ingest(data / "us" / "feds200628_month_ends.csv", data / "us" / "FEDFUNDS.csv")
        desk.compute("curves", last="2009-12-31")
        desk.compute("models", first="2010-01-01")
        return desk, alone, desk.sql(TestBorrowedHistory.TEN_YEARS).set_index("date"), official["ACMTP10"] / 100

    def test_alone_the_sample_is_said_to_be_short(self, premia):
        _, alone, _, official = premia
        assert "ok" not in set(alone.status) and alone.status.iloc[-1] == "short_sample"
        assert abs(alone.premium.iloc[-1] - official["2016-01-29"]) > 0.01

    def test_with_the_feds_history_the_real_time_premium_is_within_45_bp_of_the_new_york_feds(self, premia):
        _, _, borrowed, official = premia
        gaps = borrowed.premium - official[borrowed.index]
        assert gaps.count() > 70 and set(borrowed.status) == {"ok"}
        assert np.sqrt(np.mean(gaps**2)) < 0.0045
        assert official[borrowed.index].between(borrowed.premium_low, borrowed.premium_high).all()

    def test_the_loan_can_be_declined(self, premia):
        desk, alone, borrowed, _ = premia
        for arguments, stored in (((), borrowed), (("--history-from", "none"), alone)):
            fit = fitted(desk, "usd.treasury", *arguments).value
            assert fit["premium_last_120m"] == pytest.approx(stored.premium.iloc[-1])


class TestColombia:
    @pytest.fixture(scope="class")
    @staticmethod
    def colombia(make_desk, data):
        desk = make_desk()
        desk.configure(ALONE)
        desk.ingest(data / "co" / "tes_zero_pesos_2003_2024.xlsx", data / "co" / "tib_1995_2023.xlsx")
        desk.compute("curves", "models", first="2014-10-31", last="2014-10-31")
        return desk

    def test_the_first_row_of_the_papers_table_2(self, colombia):
        names = ["lambda0_1", "lambda1_1_1", "lambda1_1_2", "lambda1_1_3"]
        stored = colombia.sql("SELECT name, value FROM model_parameters WHERE model = 'acm'").set_index("name")
        np.testing.assert_allclose(stored.value[names], [-0.033, -0.036, 0.044, -0.022], atol=0.005)
        # The later curves are not built, so this one goes straight from the quotes.
        fit = fitted(colombia, "cop.tes", "--from", "2003-01-01", "--to", "2014-10-31")
        np.testing.assert_allclose(fit.value[names], stored.value[names])
        assert fit.value["months"] == 142
        assert fit.value["lambda1_1_1_p_value"] == pytest.approx(0.014, abs=0.005)

    def test_the_premium_falls_over_the_years_and_rises_in_the_papers_episodes(self, colombia):
        history = colombia.sql("SELECT date, premium FROM term_premium_history WHERE tenor_months = 120")
        monthly = history.set_index(pd.to_datetime(history.date)).premium.sort_index().resample("ME").last()
        assert monthly["2003"].mean() > 0.07 > 0.02 > monthly["2014"].mean()
        for first, last in (("2006-02", "2006-06"), ("2008-08", "2008-10"), ("2013-04", "2013-07")):
            assert monthly[last].item() - monthly[first].item() > 0.02

    @pytest.mark.parametrize(
        "choice", [("--sampling", "average"), ("--sampling", "week_2"), ("--short-rate", "cop.tib"), ("--factors", "5")]
    )
    def test_the_robustness_choices_give_similar_premia(self, colombia, choice):
        usual = colombia.rows("SELECT value FROM model_parameters WHERE name = 'premium_mean_120m'")[0][0]
        fit = fitted(colombia, "cop.tes", "--to", "2014-10-31", *choice).value
        assert fit["premium_mean_120m"] == pytest.approx(usual, abs=0.01)
        assert fit["factors"] == 3
        assert (abs(fit["premium_mean_120m"] - usual) < 1e-9) == (choice[0] == "--factors")


def simulated_rates(last="2022-03-15", tenors=(3, 12, 24, 60, 120)):
    """eur.aaa: 25 month ends, then every business day from February 2022, with a jump on 8 March."""
    calendar = MARKETS["eur.aaa"].trading_calendar
    ends = calendar.preceding(np.arange("2020-02", "2022-03", dtype="datetime64[M]").astype("datetime64[D]") - 1)
    days = calendar.business_days(np.datetime64("2022-02-01"), np.datetime64("2022-03-15"))
    economy, generator = Economy.with_root(0.7), np.random.default_rng(1)
    monthly = economy.factors(len(ends), generator)[0]
    daily = monthly[-1] + np.cumsum(generator.normal(0, 0.05, (len(days), 3)), axis=0)
    daily[days >= np.datetime64("2022-03-08"), 0] += 3
    yields = economy.yields(np.concatenate([monthly, daily]))[:, np.array(tenors) - 1]
    rates = pd.DataFrame(100 * yields, np.concatenate([ends, days]), [f"{tenor}M" for tenor in tenors])
    return rates.loc[:last].rename_axis("date").assign(curve="eur.aaa")


def simulated_desk(desk, rates, settings=""):
    desk.configure(f"{ALONE}[term_premium]\nmin_months = 24\n{settings}")
    desk.ingest(desk.write("rates.csv", rates.to_csv()))
    desk.compute("curves", "models")
    return desk


def view(desk, name):
    return desk.sql(f"SELECT * FROM {name} ORDER BY ALL")


class TestNightly:
    @pytest.fixture(scope="class")
    @staticmethod
    def backfilled(make_desk):
        return simulated_desk(make_desk(), simulated_rates())

    def test_night_by_night_gives_the_backfill(self, desk, backfilled):
        for last in ("2022-02-25", "2022-02-28", "2022-03-15"):
            simulated_desk(desk, simulated_rates(last))
            history = view(desk, "term_premium_history")
            assert len(history) == 10 * len(simulated_rates(last))
            assert set(history.estimated_on.astype(str)) == {last}
        for name in ("term_premia", "term_premium_history", "forward_premia", "term_premium_factors"):
            pd.testing.assert_frame_equal(view(desk, name), view(backfilled, name), rtol=1e-6)
        query = "SELECT date, message FROM alerts WHERE kind = 'term_premium_move'"
        assert desk.rows(query) == backfilled.rows(query)
        assert [str(date) for date, _ in desk.rows(query)] == ["2022-03-08"]
        assert desk.compute("curves", "models").computed == 0

    def test_a_month_enters_on_its_last_business_day(self, backfilled):
        found = backfilled.rows("SELECT DISTINCT date::VARCHAR, estimated_through::VARCHAR FROM term_premia")
        through = dict(found)
        assert [through[day] for day in ("2022-02-25", "2022-02-28", "2022-03-15")] == [
            "2022-01-31", "2022-02-28", "2022-02-28"
        ]  # fmt: skip
        assert backfilled.rows("SELECT months, last_month::VARCHAR FROM term_premium_estimates") == [(26, "2022-02-01")]
        statuses = backfilled.rows(
            "SELECT status, count(DISTINCT date) FROM term_premia WHERE premium IS NULL GROUP BY 1"
        )
        assert statuses == [("too_little_history", 23)]

    def test_the_days_since_the_estimate_are_the_same_in_both_views(self, backfilled):
        known, history = (view(backfilled, name).tail(120) for name in ("term_premia", "term_premium_history"))
        np.testing.assert_allclose(known[FIGURES], history[FIGURES])

    def test_a_restated_month_end_changes_later_days_only_and_turning_off_withdraws_all(self, desk):
        rates = simulated_rates()
        before = view(simulated_desk(desk, rates), "term_premia")
        rates.loc["2022-02-28", "120M"] += 0.05
        after = view(simulated_desk(desk, rates), "term_premia")
        changed = (before.premium - after.premium).abs() > 1e-12
        assert changed.equals(before.date.astype(str) >= "2022-02-28")
        desk.configure(f"{ALONE}[term_premium]\nenabled = false")
        desk.compute("models")
        assert desk.rows("SELECT date FROM term_premia UNION ALL SELECT date FROM term_premium_history") == []

    def test_a_missing_month_and_short_quotes_are_flagged(self, desk):
        rates = simulated_rates(tenors=(3, 12, 24, 60, 84)).drop(pd.Timestamp("2020-06-30"))
        simulated_desk(desk, rates, '[term_premium.curves."eur.aaa"]\nfactors = 2\n')
        newest = view(desk, "term_premia").tail(10)
        assert set(newest.status) == {"missing_month"}
        assert newest.extrapolated.tolist() == [False] * 7 + [True] * 3
        assert desk.rows("SELECT factors FROM term_premium_estimates") == [(2,)]
        assert "2020-06" in desk.rows("SELECT message FROM alerts WHERE kind = 'term_premium_estimate'")[0][0]

    def test_one_day_of_history_or_none(self, desk):
        simulated_desk(desk, simulated_rates().tail(2), '[term_premium.curves."eur.aaa"]\nfirst_date = 2022-03-15')
        query = "SELECT DISTINCT date::VARCHAR, premium, status FROM term_premium_history"
        assert desk.rows(query) == [("2022-03-15", None, "too_little_history")]
        assert desk.compute("models", last="2001-01-01").computed == 0
        desk.configure(f'{ALONE}[term_premium.curves."eur.aaa"]\nfirst_date = 2030-01-01')
        desk.compute("models")
        assert desk.rows(query) == []

    def test_a_run_of_one_day_still_gives_the_whole_history(self, desk, backfilled):
        desk.configure(f"{ALONE}[term_premium]\nmin_months = 24")
        desk.ingest(desk.write("rates.csv", simulated_rates().to_csv()))
        desk.compute("curves", "models", first="2022-03-15")
        assert len(view(desk, "term_premia")) == 10
        pd.testing.assert_frame_equal(view(desk, "term_premium_history"), view(backfilled, "term_premium_history"))

    @pytest.mark.parametrize(
        ("arguments", "status", "message"),
        [
            (("eur.aa",), 2, "the nearest is eur.aaa"),
            (("usd.par",), 1, "no usd.par curves"),
            (("eur.aaa", "--to", "2021-01-01"), 1, "too_little_history"),
            (("eur.aaa", "--to", "1990-01-01"), 1, "too_little_history"),
            (("eur.aaa", "--short-rate", "cop.tib"), 2, "must be a EUR rate"),
            (("eur.aaa", "--short-rate", "eur.estr"), 1, "have no eur.estr"),
            (("eur.aaa", "--factors", "0"), 2, "--factors"),
        ],
    )
    def test_fit_says_what_is_wrong(self, backfilled, arguments, status, message):
        reply = backfilled.cli("fit", "term-premium", *arguments)
        assert (reply.exit_code, reply.stdout) == (status, "")
        assert message in reply.stderr

    def test_a_misspelt_curve_in_the_settings_is_an_error(self, desk):
        desk.configure('[term_premium.curves."cop.test"]\nfactors = 4\n')
        reply = desk.cli("run")
        assert reply.exit_code == 2
        assert "the nearest is cop.tes" in reply.stderr
