"""Errors whose message is written for the user."""


class RatecoreError(Exception):
    """Something was refused or failed; the message says what and why. Exit status 1."""


class UsageError(RatecoreError):
    """A command was given wrong arguments or the settings are invalid. Exit status 2."""
