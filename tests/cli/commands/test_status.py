import datetime as dt
import json

from ratecore.nightly.freshness import freshness
from tests import quiet_market as market

DAYS = market.trading_days(40, "2025-07-07")  # a Monday; the Friday before is a holiday
BEFORE_DEADLINE = dt.datetime(2025, 7, 7, 20, tzinfo=dt.UTC)
AFTER_DEADLINE = dt.datetime(2025, 7, 8, 6, tzinfo=dt.UTC)


def states(desk, now):
    workspace = desk.workspace
    with workspace.store.snapshot() as store:
        return {line.subject: (line.state, line.days_behind) for line in freshness(store, workspace.settings, now)}


def test_a_night_from_missing_prices_to_fresh(desk):
    desk.configure(market.LIGHT)
    book = market.positions(DAYS[35], ["bank/a", "shut"]) + f"{DAYS[37]},shut,,,,,,\n"
    desk.ingest(desk.write("rates.csv", market.rates(DAYS[:-1])), desk.write("book.csv", book))
    desk.compute("curves", "models", "risk")
    fresh, late = dict.fromkeys(["usd.par", "bank", "bank/a"], ("ok", 0)), {"bank": ("late", 1), "bank/a": ("late", 1)}
    assert states(desk, BEFORE_DEADLINE) == fresh
    assert states(desk, AFTER_DEADLINE) == {"usd.par": ("missing_prices", 1), **late}
    desk.ingest(desk.write("rates.csv", market.rates(DAYS[-1:])))
    assert states(desk, AFTER_DEADLINE) == {"usd.par": ("not_computed", 1), **late}
    desk.compute("curves", "models", "risk")
    assert states(desk, AFTER_DEADLINE) == fresh

    reply = desk.cli("status", "--format", "json")
    curve = json.loads(reply.stdout)[0]
    assert (reply.exit_code, curve["kind"], curve["state"], curve["latest"]) == (
        1,
        "curve",
        "missing_prices",
        "2025-07-07",
    )
    desk.configure(market.LIGHT + market.NO_DEADLINES)
    assert desk.cli("status").exit_code == 0


def test_a_portfolio_with_no_var_is_not_ok(desk):
    desk.configure(market.LIGHT)
    desk.ingest(
        desk.write("rates.csv", market.rates(DAYS[-2:])), desk.write("b.csv", market.positions(DAYS[0], ["bank"]))
    )
    assert states(desk, AFTER_DEADLINE)["bank"] == ("not_computed", None)
    desk.compute("curves", "models", "risk")
    assert states(desk, AFTER_DEADLINE)["bank"] == ("too_little_history", 0)


def test_an_empty_workspace_gives_valid_json(desk):
    reply = desk.cli("status", "--format", "json")
    assert (reply.exit_code, json.loads(reply.stdout)) == (0, [])
