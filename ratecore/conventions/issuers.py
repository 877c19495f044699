"""Telling a government's securities from other issuers', by identifier and by name."""

import re
from dataclasses import dataclass

_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


@dataclass(frozen=True)
class Government:
    prefixes: tuple[str, ...]  # of its CUSIPs and ISINs
    name: str  # a pattern for the whole of an issuer's name

    def issued(self, security_id: str, issuer: str) -> bool:
        words = " ".join(re.findall(r"\w+", issuer.replace(".", "").lower()))
        return security_id.upper().startswith(self.prefixes) or bool(words and re.fullmatch(self.name, words))


def _named(country: str, *others: str) -> str:
    state = (
        "(the|government|govt|gov|republic|federal|federative|kingdom|of|treasury|national|n b|notes?|bonds?|bills?)"
    )
    return "|".join([f"({state} )*({country})( {state})*", f"{state}( {state})*", *others])


GOVERNMENTS = {
    "USD": Government(("912", "US912"), _named("us|usa|united states|united states of america", "ust")),
    "GBP": Government((), _named("uk|hm|united kingdom", "(uk )?gilts?")),
    "EUR": Government(("DE00011", "DE000BU"), _named("germany", "bundesrepublik deutschland", "bund")),
    "BRL": Government(("BRSTN",), _named("brazil", "(secretaria do )?tesouro nacional")),
    "COP": Government(("COL17",), _named("colombia", "rep[uú]blica de colombia", "(la )?naci[oó]n")),
}
NO_GOVERNMENT = Government((), _named("sovereign"))


def is_cusip_or_isin(name: str) -> bool:
    """By its shape and its check digit, so that a desk's own trade ids are not taken for one."""
    name = name.upper()
    if re.fullmatch(r"[0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9]", name):
        values = [_ALPHABET.index(letter) for letter in name]
    elif re.fullmatch(r"[A-Z]{2}[0-9A-Z]{9}[0-9]", name):
        values = [int(digit) for letter in name for digit in str(_ALPHABET.index(letter))]
    else:
        return False
    doubled = (value * (1 + place % 2) for place, value in enumerate(reversed(values)))
    return sum(value // 10 + value % 10 for value in doubled) % 10 == 0
