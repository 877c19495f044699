"""The sections of ratecore.toml."""
