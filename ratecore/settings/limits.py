"""[risk.limits] and [[risk.limit_changes]]."""

import datetime as dt
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from ratecore.conventions.dates import tenor_label, tenor_years
from ratecore.curves.curve import KEY_TENOR_LABELS
from ratecore.errors import RatecoreError
from ratecore.market.factors import RiskClass
from ratecore.risk.rules import Limit
from ratecore.settings.section import Section


def _key_rate(text: str) -> str:
    curve, _, tenor = text.strip().rpartition(" ")
    try:
        label = tenor_label(tenor_years(tenor))
    except RatecoreError:
        label = tenor
    if label not in KEY_TENOR_LABELS:
        raise ValueError(f"{tenor} is none of the key tenors: {', '.join(KEY_TENOR_LABELS)}")
    return f"{curve.lower()} {label}".strip()


def _tag(text: str) -> str:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise ValueError('write a tag as "name=value"')
    return f"{name}={value}"


def _not_zero(amount: Any) -> Any:
    if amount is True or (amount is not False and isinstance(amount, int | float) and amount <= 0):
        raise ValueError("Input should be greater than 0, or false for no limit")
    return amount


Amount = Annotated[float, Field(ge=0), BeforeValidator(_not_zero)]
KeyRate = Annotated[str, AfterValidator(_key_rate)]
Tag = Annotated[str, AfterValidator(_tag)]
_NARROWED = {"key_rates": "dv01", "risk_classes": "var", "tag_var": "var", "tag_dv01": "dv01"}


class LimitSettings(Section):
    """Limits of the portfolio in the heading, with all its children, in its currency."""

    var: Amount | None = Field(None, description="On the official one-day VaR.")
    es: Amount | None = Field(None, description="On the official one-day ES.")
    dv01: Amount | None = Field(None, description="On DV01, long or short.")
    stress_loss: Amount | None = Field(None, description="On the worst loss of all stress scenarios.")
    stressed_var: Amount | None = Field(None, description="Under basel_2_5: on the ten-day stressed VaR.")
    frtb_es: Amount | None = Field(None, description="Under frtb: on ES, half diversified across risk classes.")
    eve_loss: Amount | None = Field(None, description="Under irrbb: on the worst loss of economic value.")
    key_rates: dict[KeyRate, Amount] = Field(
        default_factory=dict, description='On the DV01 of a key rate, such as {"10Y" = 5000, "usd.ois 2Y" = 800}.'
    )
    risk_classes: dict[RiskClass, Amount] = Field(
        default_factory=dict, description="On the VaR of one risk class alone, such as {spread = 50000}."
    )
    tag_var: dict[Tag, Amount] = Field(
        default_factory=dict, description='On the VaR of the positions with a tag, such as {"trader=ann" = 50000}.'
    )
    tag_dv01: dict[Tag, Amount] = Field(default_factory=dict, description="On their DV01.")
    warning: float = Field(0.8, gt=0, le=1, description="The share of a limit from which to warn.")


class LimitChange(LimitSettings):
    """Limits from a date on. What it leaves out stays as it was, and `false` ends a limit."""

    model_config = ConfigDict(serialize_by_alias=True)

    portfolio: str = Field(description="As under [risk.limits].")
    first: dt.date = Field(alias="from", description="The first date on which they hold.")


def limits_of(sections: Iterable[LimitSettings]) -> tuple[Limit, ...]:
    """Of one portfolio, with each section laid over those before it."""
    amounts: dict[tuple[str, str], Any] = {}
    warning = LimitSettings.model_fields["warning"].default
    for section in sections:
        warning = section.warning if "warning" in section.model_fields_set else warning
        for name in (name for name in LimitSettings.model_fields if name != "warning"):
            if name in _NARROWED:
                amounts |= {(_NARROWED[name], str(on)): amount for on, amount in getattr(section, name).items()}
            elif (amount := getattr(section, name)) is not None:
                amounts[name, ""] = amount
    return tuple(Limit(figure, float(amount), warning, on) for (figure, on), amount in amounts.items() if amount)
