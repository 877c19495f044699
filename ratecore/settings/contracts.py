"""[contracts.NAME]: rate futures of the user's own, and changes to the presets."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.futures import CONTRACTS, Contract, RateContract, Reference
from ratecore.conventions.markets import Series
from ratecore.errors import UsageError
from ratecore.settings.section import Section, check_known


class ContractSettings(Section):
    """A rate future named in the heading, such as ER. SR3, SR1 and ZQ are built in, and a key changes them."""

    index: str | None = Field(None, description="The series that it settles on. A new contract needs it.")
    point_value: float | None = Field(None, gt=0, description="Money for 1.00 of price. A new contract needs it.")
    reference: Reference | None = Field(
        None,
        description="compounded between third Wednesdays, averaged over its month, or term. Default: term on a term "
        "rate, else compounded.",
    )
    months: int | None = Field(None, ge=1, le=12, description="Of its period. Default: those of a term rate, else 3.")
    volatility_bp: float | None = Field(
        None, ge=0, le=1000, description="Of the short rate, for the convexity adjustment. Default 100."
    )
    codes: tuple[str, ...] | None = Field(None, description="Other names for it in exchange codes, such as FEI.")


def contracts_of(sections: Mapping[str, ContractSettings], series: Mapping[str, Series]) -> dict[str, Contract]:
    return CONTRACTS | {name.upper(): _contract(name.upper(), each, series) for name, each in sections.items()}


def _contract(name: str, section: ContractSettings, series: Mapping[str, Series]) -> Contract:
    heading, base = f"[contracts.{name}]", CONTRACTS.get(name)
    if not re.fullmatch("[A-Z0-9]{1,8}", name) or not isinstance(base, RateContract | None):
        raise UsageError(f"{heading} must name a rate future, in up to eight letters and digits")
    if base is None and not (section.index and section.point_value):
        raise UsageError(f"{heading} needs index and point_value")
    stated: dict[str, Any] = section.model_dump(exclude_none=True, exclude={"volatility_bp", "codes"})
    check_known(f"{heading} index", index_id := stated.get("index") or (base.index if base else ""), series)
    if (index := series[index_id]).currency is None or index.kind != "rate":
        raise UsageError(f"{heading}: its index {index.id} must be a rate with a currency")
    if section.volatility_bp is not None:
        stated["volatility"] = section.volatility_bp * BASIS_POINT
    if section.codes is not None:
        stated["codes"] = tuple(map(str.upper, section.codes))
    reference: Reference = "term" if index.term_months else "compounded"
    usual = base or RateContract(name, index.currency, index.id, 0.0, reference, index.term_months or 3)
    contract = replace(usual, currency=index.currency, **stated)
    if (contract.reference == "term") != bool(index.term_months):
        raise UsageError(f"{heading}: reference is term for a term rate, and for no other")
    return contract
