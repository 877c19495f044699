"""Dates: 2025-07-04, a Friday, is a US holiday and 2025-05-01 a TARGET one. New York is at UTC-4 in summer, else -5."""

import datetime as dt

import pytest

from ratecore.errors import UsageError
from ratecore.nightly.deadlines import check_deadlines, deadlines_of
from ratecore.nightly.publishing import watch_deadlines
from ratecore.pipeline.executor import Progress
from ratecore.settings.root import Settings
from tests import quiet_market as market
from tests.receivers import Webhook


def utc(text):
    return dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC)


def prices(desk, *days):
    desk.ingest(desk.write("rates.csv", market.rates([dt.date.fromisoformat(str(day)) for day in days])))


def alerts_at(desk, time):
    check_deadlines(desk.workspace, utc(time))
    return desk.rows("SELECT date::VARCHAR, state FROM alerts WHERE kind = 'missing_prices' ORDER BY date")


@pytest.mark.parametrize(
    "curve, now, due",
    [
        ("usd.par", "2025-07-03T01:59", "2025-07-01"),
        ("usd.par", "2025-07-03T02:00", "2025-07-02"),
        ("usd.par", "2025-01-15T02:30", "2025-01-13"),
        ("usd.par", "2025-01-15T03:00", "2025-01-14"),
        ("usd.par", "2025-07-07T12:00", "2025-07-03"),
        ("brl.gov", "2025-07-05T01:00", "2025-07-04"),
        ("eur.aaa", "2025-05-01T21:00", "2025-04-29"),
        ("eur.aaa", "2025-05-02T20:00", "2025-04-30"),
        ("brl.gov", "2024-12-25T12:00", "2024-12-24"),
        ("brl.di", "2024-12-25T12:00", "2024-12-23"),  # B3 is shut on Christmas Eve, a business day
    ],
)
def test_what_is_due_goes_by_the_markets_clock_and_trading_calendar(curve, now, due):
    assert str(deadlines_of(Settings())[curve].latest_due(utc(now))) == due


def test_a_missing_file_raises_an_alert_that_clears_and_a_holiday_does_not(desk):
    prices(desk, "2025-07-02", "2025-07-03")
    assert alerts_at(desk, "2025-07-05T12:00") == []
    assert alerts_at(desk, "2025-07-08T01:59") == []
    assert alerts_at(desk, "2025-07-08T02:00") == [("2025-07-07", "open")]
    assert "due by 22:00 America/New_York on 2025-07-07" in desk.rows("SELECT message FROM alerts")[0][0]
    prices(desk, "2025-07-07")
    assert alerts_at(desk, "2025-07-08T09:00") == [("2025-07-07", "cleared")]


def test_a_day_that_was_skipped_stays_missing_when_later_ones_come(desk):
    prices(desk, "2025-07-07", "2025-07-09")
    assert alerts_at(desk, "2025-07-10T12:00") == [("2025-07-08", "open")]
    prices(desk, *market.trading_days(25, "2025-08-13"))
    assert alerts_at(desk, "2025-08-14T12:00") == [("2025-07-08", "open")]


def test_a_history_full_of_holes_gives_one_alert_and_then_no_writes(desk):
    prices(desk, *market.trading_days(300, "2016-12-30")[1::2])
    assert alerts_at(desk, "2025-07-08T12:00") == [("2017-01-03", "open")]
    stored = desk.workspace.store.manifest()
    assert check_deadlines(desk.workspace, utc("2026-02-03T12:00")) == 0
    assert desk.workspace.store.manifest() == stored


def test_it_is_critical_once_a_portfolio_rests_on_the_curve(desk):
    prices(desk, "2025-07-07")
    alerts_at(desk, "2025-07-10T12:00")
    assert desk.rows("SELECT severity FROM alerts") == [("warning",)]
    desk.ingest(desk.write("book.csv", market.positions("2025-07-07", ["bank/a", "bank/b"])))
    alerts_at(desk, "2025-07-10T12:00")
    assert desk.rows("SELECT severity, contains(message, 'on it: bank.') FROM alerts") == [("critical", True)]


def test_settings_move_a_deadline_or_lift_it(desk):
    prices(desk, "2025-07-07")
    desk.configure('[deadlines.curves."usd.par"]\ntime = 08:00:00\nlag_days = 1')
    assert alerts_at(desk, "2025-07-09T11:59") == []
    assert alerts_at(desk, "2025-07-09T12:00") == [("2025-07-08", "open")]
    desk.configure('[deadlines.curves."usd.par"]\nenabled = false')
    assert alerts_at(desk, "2025-07-09T12:00") == [("2025-07-08", "cleared")]
    desk.configure('[deadlines.curves."usd.parr"]\nenabled = false')
    with pytest.raises(UsageError, match=r"usd\.parr"):
        check_deadlines(desk.workspace)


def test_the_watch_between_runs_sends_the_alert_once_and_retries_it(desk, monkeypatch):
    hook = Webhook()
    monkeypatch.setenv("RATECORE_ALERT_URL", hook.url)
    prices(desk, "2025-07-07")
    assert "could not be reached" in watch_deadlines(desk.workspace, Progress())[0]
    with hook:
        assert watch_deadlines(desk.workspace, Progress()) == ()
        assert watch_deadlines(desk.workspace, Progress()) == ()
    (body,) = hook.bodies
    assert "usd.par has no usable prices from 2025-07-08 on" in body


def test_a_fixing_that_a_position_needs_has_a_deadline_and_none_on_good_friday(desk):
    """SOFR for Thursday 2023-04-06 came on Monday the 10th: the bond market opened on Good Friday, and repo did not."""

    def open_at(time):
        check_deadlines(desk.workspace, utc(time))
        return desk.rows("SELECT date::VARCHAR, subject FROM alerts WHERE kind = 'missing_fixings' AND state = 'open'")

    swap = "as_of,portfolio,id,type,curve,notional,coupon_pct,start,maturity,index\n"
    swap += "2023-04-03,a,s,swap,usd.par,1e6,4,2023-04-03,2028-04-03,usd.sofr\n"
    fixings = "date,series,rate_pct\n2023-04-05,usd.sofr,4.81\n2023-03-01,usd.effr,4.58\n"
    desk.ingest(desk.write("swap.csv", swap), desk.write("a.csv", fixings))
    assert open_at("2023-04-10T12:00") == []
    assert open_at("2023-04-11T12:00") == [("2023-04-06", "usd.sofr")]
    desk.ingest(desk.write("b.csv", "date,series,rate_pct\n2023-04-06,usd.sofr,4.81\n"))
    assert open_at("2023-04-11T12:00") == []
