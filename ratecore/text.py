"""Users' text in plain-text output."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def printable(text: str) -> str:
    """Line breaks and terminal codes written out, so that a name can neither forge a line nor drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def valid_utf8(text: str) -> str:
    """Text that can be stored: a file name or an argument need not be valid UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
