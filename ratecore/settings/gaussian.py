"""[gaussian]: the Gaussian model of DI futures and IDI options."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratecore.settings.section import Section

Days = Annotated[int, Field(ge=1, le=2520)]


class GaussianSettings(Section):
    """The three-factor Gaussian model of DI futures and IDI options. Maturities are in business days."""

    enabled: bool = Field(True, description="Estimate the model. Implied volatilities are stored either way.")
    refit: Literal["monthly", "daily"] = Field(
        "monthly", description="When parameters are estimated: monthly or daily. The state moves on every day."
    )
    window_years: int = Field(3, ge=1, le=30, description="Years of history in each estimate.")
    min_days: int = Field(126, ge=40, description="Days of futures, or of options, that an estimate needs.")
    starts: int = Field(3, ge=1, le=20, description="Starting points of the search for the maximum likelihood.")
    phi0: float | None = Field(
        None,
        gt=-1,
        lt=1,
        description="The long-run short rate, a continuous decimal. Unset, the window's mean; the paper's is 0.18.",
    )
    bond_exact_days: tuple[Days, Days, Days] = Field((1, 126, 252), description="Yields the bond version fits exactly.")
    bond_noisy_days: tuple[Days, ...] = Field(
        (21, 63, 189, 378), min_length=1, max_length=12, description="Yields the bond version fits with error."
    )
    option_exact_days: tuple[Days, Days] = Field((1, 189), description="Yields the option version fits exactly.")
    option_noisy_days: tuple[Days, ...] = Field(
        (21, 63, 252, 378),
        min_length=1,
        max_length=12,
        description="Yields the option version fits with error. The paper's section 5 has 126 in place of 252.",
    )
    call_days: Days = Field(95, description="Maturity of the at-the-money call that the option version fits exactly.")
    variance_interpolation: Literal["power", "linear"] = Field(
        "power",
        description="Between option expiries. power: a straight line in the logs of variance and maturity. linear: "
        "the VIX rule that the paper cites, which overstates the variance of an accrued rate.",
    )
    alert_error_bp: float = Field(100.0, gt=0, description="Alert when the model starts to miss a yield by more.")

    @model_validator(mode="after")
    def _maturities_are_distinct(self) -> Self:
        for names, days in (
            ("bond_exact_days and bond_noisy_days", (*self.bond_exact_days, *self.bond_noisy_days)),
            (
                "option_exact_days, call_days and option_noisy_days",
                (*self.option_exact_days, self.call_days, *self.option_noisy_days),
            ),
        ):
            if twice := sorted({day for day in days if days.count(day) > 1}):
                raise ValueError(f"{names} name {twice[0]} days twice")
        if self.min_days > 240 * self.window_years:
            raise ValueError("min_days cannot be more than 240 for each of window_years")
        return self
