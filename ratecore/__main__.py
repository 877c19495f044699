"""`python -m ratecore`."""

from ratecore.cli.main import main

main()
