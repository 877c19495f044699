"""The README's VaR figure, by the commands of docs/backtests.md: every day of four markets through the risk step."""

import io
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
QUOTES = (
    "us/yield-curve-rates-1990-2023.csv",
    "us/daily-treasury-rates_202[45].csv",
    "br/di1_settlements_2003_2024.csv.gz",
    "co/tes_zero_pesos_2003_2024.xlsx",
    "eu/ecb_aaa_spot_*.csv",
)
# The default method alone. None of what is turned off feeds it.
SETTINGS = """
risk = { methods = ["fhs"], confidences = [0.99], horizons = [1], stress = { windows = 0 } }
term_premium.enabled = false
gaussian.enabled = false
deadlines.enabled = false
"""


def test_the_default_var_has_the_readmes_figure_on_the_validation_books(desk, data):
    desk.configure(SETTINGS)
    files = [path for pattern in QUOTES for path in sorted(data.glob(pattern))]
    summary = (ROOT / "sql" / "queries" / "backtest_summary.sql").read_text()
    for command in (["ingest", data / "books" / "validation.csv", *files], ["run"]):
        reply = desk.cli(*command)
        assert reply.exit_code == 0, reply.output
    books = pd.read_csv(io.StringIO(desk.cli("sql", "--format", "csv", "--", summary).stdout))

    assert list(books["method"]) == ["fhs"] * 20
    assert set(books["days"]) == {8747, 4603, 4968, 5126}
    rate = books["exceptions"].sum() / books["days"].sum()
    kupiec, independence = ((books[test] >= 0.05).sum() for test in ("kupiec_p", "independence_p"))
    figure = f"{rate:.2%} exceptions; {kupiec} pass Kupiec, {independence} independence"
    assert figure == "0.99% exceptions; 20 pass Kupiec, 19 independence"
    assert figure in (ROOT / "README.md").read_text()
