"""Telling a government's securities from other issuers', by identifier and by name."""

import re
from dataclasses import dataclass

from ratecore.conventions.identifiers import is_cusip_or_isin


@dataclass(frozen=True)
class Government:
    prefixes: tuple[str, ...]  # of its CUSIPs and ISINs
    name: str  # a pattern for the whole of an issuer's name

    def issued(self, security_id: str, issuer: str) -> bool:
        if security_id.upper().startswith(self.prefixes):
            return True
        words = issuer and " ".join(re.findall(r"\w+", issuer.replace(".", "").lower()))
        return bool(words and re.fullmatch(self.name, words))


def _named(country: str, *others: str) -> str:
    state = (
        "(the|government|govt|gov|republic|federal|federative|kingdom|of|treasury|national|n b|notes?|bonds?|bills?)"
    )
    return "|".join([f"({state} )*({country})( {state})*", f"{state}( {state})*", *others])


GOVERNMENTS = {
    "USD": Government(("912", "US912"), _named("us|usa|united states|united states of america", "ust")),
    "GBP": Government((), _named("uk|hm|united kingdom", "(uk )?gilts?")),
    "EUR": Government(("DE00011", "DE000BU"), _named("germany", "bundesrepublik deutschland", "bund")),
    "JPY": Government(("JP1",), _named("japan", "jgb")),
    "BRL": Government(("BRSTN",), _named("brazil", "(secretaria do )?tesouro nacional")),
    "COP": Government(("COL17",), _named("colombia", "rep[uú]blica de colombia", "(la )?naci[oó]n")),
}
NO_GOVERNMENT = Government((), _named("sovereign"))


def is_corporate(name: str, currency: str) -> bool:
    """Whether this is a CUSIP or an ISIN, and not one of the government's."""
    return not GOVERNMENTS.get(currency, NO_GOVERNMENT).issued(name, "") and is_cusip_or_isin(name)
