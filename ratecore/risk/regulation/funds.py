"""A fund's VaR under UCITS (CESR/10-788) or SEC rule 18f-4: the official method, on the rule's window and horizon."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.products.exposure import Portfolio
from ratecore.risk.assessment import Assessor
from ratecore.risk.regulation.rules import YEAR, FundRules
from ratecore.risk.regulation.windows import with_history
from ratecore.status import Status

BACKTEST_CONFIDENCE, _FULL_HORIZON = 0.99, 20


@dataclass(frozen=True, eq=False)
class FundVar:
    status: str
    var: float = math.nan
    one_day: float = math.nan  # at 99%, for the backtest
    past: tuple[Dates, Floats] | None = None  # what today's positions make under each daily move of the window

    @staticmethod
    def of(portfolio: Portfolio, assessor: Assessor, rules: FundRules) -> "FundVar":
        method, exposure = assessor.rules.official_method, portfolio.exposure
        own = replace(
            assessor.rules,
            methods=(method,),
            official_confidence=BACKTEST_CONFIDENCE,
            confidences=tuple({BACKTEST_CONFIDENCE, rules.confidence}),
            horizons=tuple({1, rules.horizon}),
            window=rules.window,
            min_history=rules.window,
        )
        risk = replace(assessor, rules=own).measure(portfolio)
        if exposure is None or (window := risk.window) is None:
            return FundVar(portfolio.status)
        if len(exposure.index) and len(window.dates) < rules.window:
            return FundVar(Status.TOO_LITTLE_HISTORY)
        if len(exposure.index) and not with_history(exposure.index, window.dates[0]).all():
            return FundVar(Status.SHORT_FACTOR_HISTORY)
        figure = risk.figures[method, rules.confidence, rules.horizon]
        return FundVar(figure.status, figure.var, risk.official.var, (window.dates, exposure.pnl(window.moves)))


def absolute_limit(rules: FundRules) -> float:
    """As a share of net assets: limit x z(confidence) / z(99%) x sqrt(horizon / 20)."""
    z = NormalDist().inv_cdf
    return rules.absolute * z(rules.confidence) / z(BACKTEST_CONFIDENCE) * math.sqrt(rules.horizon / _FULL_HORIZON)


def tracking_error(fund: FundVar, net_assets: float, reference: FundVar, its_value: float) -> float:
    """The standard deviation of the difference in daily returns over the days that both windows have, for a year."""
    if fund.past is None or reference.past is None:
        return math.nan
    days, ours, theirs = np.intersect1d(fund.past[0], reference.past[0], return_indices=True)
    differences = fund.past[1][ours] / net_assets - reference.past[1][theirs] / its_value
    return float(differences.std(ddof=1)) * math.sqrt(YEAR) if len(days) > 1 else math.nan
