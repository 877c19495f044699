"""CUSIPs and ISINs. An ISIN of the United States or Canada is a CUSIP between its country and a check digit."""

import re
from functools import lru_cache

CUSIP = "[0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9]"
ISIN = "[A-Z]{2}[0-9A-Z]{9}[0-9]"
_EITHER = re.compile(f"{CUSIP}|{ISIN}")
_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


@lru_cache(maxsize=1 << 17)
def security_key(name: str) -> str:
    """What all spellings of one security's identifier share. Any other id is its own key."""
    if not _EITHER.fullmatch(upper := name.upper()):
        return name
    return upper[2:11] if len(upper) == 12 and upper[:2] in ("US", "CA") else upper


def security_key_sql(column: str) -> str:
    """The same in SQL."""
    return f"""CASE WHEN NOT regexp_full_match(upper({column}), '{_EITHER.pattern}') THEN {column}
                    WHEN len({column}) = 12 AND upper({column})[:2] IN ('US', 'CA') THEN upper({column})[3:11]
                    ELSE upper({column}) END"""


@lru_cache(maxsize=1 << 17)
def is_cusip_or_isin(name: str) -> bool:
    """By its shape and its check digit, so that a desk's own trade ids are not taken for one."""
    if not _EITHER.fullmatch(name := name.upper()):
        return False
    values = [_ALPHABET.index(letter) for letter in name]
    if len(name) == 12:
        values = [int(digit) for value in values for digit in str(value)]
    doubled = (value * (1 + place % 2) for place, value in enumerate(reversed(values)))
    return sum(value // 10 + value % 10 for value in doubled) % 10 == 0


def issuer_code(key: str) -> str:
    """The six characters of a CUSIP that name its issuer. Any other `security_key` stands for itself."""
    return key[:6] if re.fullmatch(CUSIP, key) else key
