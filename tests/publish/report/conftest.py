import csv
import io

import pytest

from tests.quiet_market import LIGHT, NO_DEADLINES, rates, trading_days
from tests.report_pages import HOSTILE


@pytest.fixture(scope="session")
def hostile(make_desk):
    """A desk whose portfolios, positions, scenario and label have names that are markup, paths and formulas."""
    desk, days, book = make_desk(), trading_days(70, "2024-06-28"), io.StringIO()
    writer = csv.writer(book)
    writer.writerow(["as_of", "portfolio", "id", "type", "curve", "notional", "coupon_pct", "maturity"])
    writer.writerows([days[-2], name, name, "constant_maturity_bond", "usd.par", 1e6, 3, "10Y"] for name in HOSTILE)
    bonds = [f"{days[-1]},usd.treasury,<a href=//127.0.0.1>{n}</a>,3,{2025 + n}-05-15,{3 + n / 20}" for n in range(8)]
    desk.configure(
        f'{LIGHT}{NO_DEADLINES}[report]\nlabel = "=<b>Desk</b>"\n'
        '[risk.stress.shifts."<i>two\\nlines</i>"]\nrates_bp = 1\n'
        '[risk.limits."=1+1"]\nvar = 1\n'
    )
    desk.ingest(
        desk.write("rates.csv", rates(days, shocks={days[-1]: 8})),
        desk.write("bonds.csv", "\n".join(["date,curve,id,coupon_pct,maturity,yield_pct", *bonds, ""])),
        desk.write("book.csv", book.getvalue()),
    )
    desk.run()
    return desk
