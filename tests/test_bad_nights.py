"""Random sequences of mistakes, corrections and kills end with the views of a workspace that saw none of them.

Set SEQUENCES to run more than CI does.
"""

import io
import os
import random

import pandas as pd
import pytest

from tests import faults
from tests import quiet_market as market
from tests.desk import Desk
from tests.results import assert_same, current_views

DAYS = market.trading_days(9, "2025-03-14")
BASE = market.LIGHT + market.NO_DEADLINES + "[covariance]\nmin_days = 3\n"
SETTINGS = ("", "[curves]\njump_bp = 20\n", "[risk.limits.a]\nvar = 1000\n", "[checks]\nleast_curve_jump_bp = 1\n")
POINTS_IN_A_RUN = 60


def five_years(desk, day):
    return desk.rows("SELECT rate FROM stored.rate_quotes WHERE date = ? AND kind = 'zero' AND tenor_years = 5", day)


class Sequence:
    """Acts on a desk, and keeps in plain lists what ought to have survived."""

    def __init__(self, desk, seed):
        self.desk, self.random, self.settings = desk, random.Random(seed), ""
        self.files, self.exclusions, self.count = {}, [], 0
        desk.configure(BASE)
        self.offer(market.rates(DAYS[:6]))
        self.offer(market.positions(DAYS[0], ["a"]))

    def offer(self, text):
        """Blank lines at the end make each file new, although its rows may repeat another's."""
        self.count += 1
        name, text = f"{self.count}.csv", text + "\n" * self.count
        self.desk.ingest(self.desk.write(name, text))
        self.files[name] = text

    def span(self):
        start = self.random.randrange(len(DAYS))
        return DAYS[start : start + self.random.randint(1, 4)]

    def ingest(self):
        self.offer(market.rates(self.span()))

    def correct(self):
        days = self.span()
        self.offer(market.rates(days, shocks={day: self.random.choice([0, 3, -40]) for day in days}))

    def slip(self):
        """In the wrong units, cut short, or from the publisher, who ranks below the desk's own files."""
        rates, kind = pd.read_csv(io.StringIO(market.rates(self.span()))), self.random.randrange(3)
        if kind == 0:
            rates["zero_pct"] *= 100
        elif kind == 1:
            rates = rates[rates["tenor"].isin(["3M", "1Y"])]
        else:
            rates = rates.pivot(index="date", columns="tenor", values="zero_pct").round(2) + self.random.choice(
                [0, 0.25]
            )
            rates = rates.rename(columns=lambda tenor: f"DGS{tenor.replace('M', 'MO').rstrip('Y')}").round(2)
            rates = rates.rename_axis("observation_date").reset_index()
        self.offer(rates.to_csv(index=False))

    def trade(self):
        portfolios = self.random.sample(["a", "b", "c/x"], self.random.randint(1, 3))
        self.offer(market.positions(self.random.choice(DAYS[::3]), portfolios))

    def exclude(self):
        day, quote = self.random.choice(DAYS), self.random.choice([[], ["--quote", "zero:5Y"]])
        reply = self.desk.cli("exclude", "usd.par", "--date", day, *quote, "--reason", "doubtful")
        assert reply.exit_code == 0 or "has no" in reply.stderr, reply.stderr
        if reply.exit_code == 0:
            self.exclusions.append((day, quote, five_years(self.desk, day)))

    def withdraw(self):
        if self.files:
            del self.files[name := self.random.choice(sorted(self.files))]
            assert self.desk.cli("withdraw", name, "--reason", "a slip").exit_code == 0

    def withdraw_snapshot(self):
        sql = "SELECT DISTINCT portfolio, as_of, name FROM positions JOIN files f ON f.id = file_id ORDER BY ALL"
        if snapshots := self.desk.rows(sql):
            portfolio, as_of, name = self.random.choice(snapshots)
            assert self.desk.cli("withdraw", "--portfolio", portfolio, "--as-of", as_of, "--reason", "x").exit_code == 0
            lines = [line for line in self.files[name].splitlines(keepends=True) if f'"{portfolio}"' not in line]
            self.files[name] = "".join(lines)

    def change_a_setting(self):
        self.settings = self.random.choice(SETTINGS)
        self.desk.configure(BASE + self.settings)

    def run(self):
        self.desk.compute("checks", "curves", "models", "risk", "backtests")

    def kill(self):
        assert faults.finish(faults.start(self.desk.root, self.random.randrange(POINTS_IN_A_RUN))) in (0, -9)

    def play(self, steps):
        actions = [self.ingest, self.correct, self.slip, self.trade, self.exclude, self.withdraw, self.withdraw]
        actions += [self.withdraw_snapshot, self.change_a_setting, self.run, self.run, self.kill]
        for action in self.random.choices(actions, k=steps):
            print(action.__name__)
            action()
        self.run()

    def survivors(self, fresh):
        fresh.configure(BASE + self.settings)
        texts = {name: text for name, text in self.files.items() if len(text.split()) > 1}
        for name, text in texts.items():
            fresh.ingest(fresh.write(name, text))
        for day, quote, value in self.exclusions:
            if not quote or value == five_years(fresh, day):  # a quote's exclusion holds for that value only
                fresh.cli("exclude", "usd.par", "--date", day, *quote, "--reason", "doubtful")
        fresh.compute("checks", "curves", "models", "risk", "backtests")
        return fresh


@pytest.mark.parametrize(
    "seed",
    [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, int(os.environ.get("SEQUENCES", "4"))))],
)
def test_a_sequence_ends_as_a_fresh_workspace_with_what_survived(make_desk, seed):
    sequence = Sequence(desk := make_desk(), seed)
    sequence.play(12)
    views = current_views(desk)
    assert_same(views, current_views(sequence.survivors(make_desk())))
    if seed % 4 == 0:
        folder = desk.root.parent / "again"
        assert desk.cli("rebuild", folder).exit_code == 0
        assert_same(views, current_views(Desk(folder)))
