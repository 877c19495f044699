"""[regulation]: the supervisory measures."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.risk.regulation.rules import YEAR, BaselRules, FrtbRules, FundRules, IrrbbRules, Regime
from ratecore.settings.markets import Currency
from ratecore.settings.section import Section

_BASEL, _FRTB = BaselRules(), FrtbRules()
Months = Literal[1, 3, 6, 12]
Percent = Annotated[float, Field(gt=0, le=1000)]


class StressedVarSettings(Section):
    """Basel 2.5."""

    review_months: Months = Field(12, description="Months between choices of the stress window, counted from January.")
    floored_at_var: bool = Field(False, description="Stressed VaR is at least VaR, as in the United States.")
    multipliers: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        _BASEL.multipliers, min_length=7, max_length=7, description="For up to 4 exceptions, for 5 to 9, and for more."
    )

    @property
    def rules(self) -> BaselRules:
        return BaselRules(**dict(self))


class FrtbSettings(Section):
    """FRTB's internal-model measures."""

    review_months: Months = Field(3, description="Months between choices of the stress window, counted from January.")
    stress_from: dt.date = Field(_FRTB.stress_from, description="The history must reach back to this date.")
    least_explained: float = Field(0.75, ge=0, le=1, description="The share of ES that the reduced factors must give.")
    liquid_currencies: tuple[Currency, ...] = Field(
        _FRTB.liquid_currencies, description="Their rates have 10 days, as the reporting currency's do; others 20."
    )
    liquid_pairs: tuple[Currency, ...] = Field(
        _FRTB.liquid_pairs, description="An exchange rate between two of these has 10 days; others 20."
    )
    high_yield_sovereigns: tuple[Currency, ...] = Field(
        _FRTB.high_yield_sovereigns, description="Their governments' spreads have 40 days; others 20."
    )
    inflation_days: Literal[10, 20, 40, 60, 120] | None = Field(
        None, description="The horizon of breakeven rates; by default that of their currency's rates."
    )

    @property
    def rules(self) -> FrtbRules:
        return FrtbRules(**dict(self))


class UcitsSettings(Section):
    """UCITS. At another confidence or horizon, the absolute limit is scaled as for normal P&L."""

    confidence: float = Field(0.99, ge=0.95, lt=1, description="Of the VaR.")
    horizon_days: int = Field(20, ge=1, le=20, description="Its horizon.")
    window_days: int = Field(YEAR, ge=YEAR, le=10_000, description="The past moves that it needs and uses.")
    absolute_pct: Percent = Field(20.0, description="The limit, in percent of net assets.")
    relative_pct: Percent = Field(200.0, description="With a reference: the limit, in percent of that one's VaR.")

    @property
    def rules(self) -> FundRules:
        limits = self.absolute_pct / 100, self.relative_pct / 100
        return FundRules(self.window_days, *limits, self.confidence, self.horizon_days)


class SecSettings(Section):
    """SEC rule 18f-4."""

    window_days: int = Field(3 * YEAR, ge=3 * YEAR, le=10_000, description="The past moves that VaR needs and uses.")
    absolute_pct: Percent = Field(20.0, description="The limit, in percent of net assets.")
    relative_pct: Percent = Field(200.0, description="With a reference: the limit, in percent of that one's VaR.")
    closed_end_absolute_pct: Percent = Field(25.0, description="The first for a `closed_end` fund.")
    closed_end_relative_pct: Percent = Field(250.0, description="The second for one.")

    def rules(self, closed_end: bool) -> FundRules:
        absolute = self.closed_end_absolute_pct if closed_end else self.absolute_pct
        relative = self.closed_end_relative_pct if closed_end else self.relative_pct
        return FundRules(self.window_days, absolute / 100, relative / 100, pnl_kind="actual")


class IrrbbSettings(Section):
    """The banking book. The shocks' sizes are under [risk.stress.basel]."""

    floor_bp: float | None = Field(
        None, ge=-1000, le=0, description="No shock takes a rate below this. None by default."
    )
    floor_rise_bp: float = Field(
        0.0, ge=0, le=1000, description="By how much the floor rises a year of tenor, up to 0."
    )
    outlier_pct: Percent = Field(15.0, description="The limit on the loss, in percent of a portfolio's `tier_1`.")

    @property
    def rules(self) -> IrrbbRules:
        floor = None if self.floor_bp is None else self.floor_bp * BASIS_POINT
        return IrrbbRules(floor, self.floor_rise_bp * BASIS_POINT, self.outlier_pct / 100)


class RegulationSettings(Section):
    """Figures for supervisors. Each regime is off until it is named."""

    regimes: tuple[Regime, ...] = Field((), description="Any of basel_2_5, frtb, ucits, sec_18f4 and irrbb.")
    basel_2_5: StressedVarSettings = StressedVarSettings()
    frtb: FrtbSettings = FrtbSettings()
    ucits: UcitsSettings = UcitsSettings()
    sec_18f4: SecSettings = SecSettings()
    irrbb: IrrbbSettings = IrrbbSettings()

    @property
    def confidences(self) -> set[float]:
        """Those at which the regimes backtest the official method."""
        wanted = {Regime.BASEL_2_5: (0.99,), Regime.FRTB: (0.975, 0.99)}
        return {level for regime in self.regimes for level in wanted.get(regime, ())}
