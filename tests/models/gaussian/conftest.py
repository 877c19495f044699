from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.calendars import BRAZIL
from ratecore.models.gaussian.model import PAPER_TABLE_2
from ratecore.models.gaussian.panel import FutureQuotes
from ratecore.models.gaussian.quotes import at_the_money_call, at_the_money_volatilities, screen
from ratecore.models.gaussian.simulate import simulate_market

DAYS = (1, 21, 63, 95, 126, 189, 252, 378)


@pytest.fixture(scope="session")
def paper_panel(data):
    """The real yields of the paper's sample, 2003 to 2005."""
    rows = pd.read_csv(data / "br/di1_settlements_2003_2024.csv.gz").query("date < '2006'")
    dates, expiries = (rows[name].to_numpy("datetime64[D]") for name in ("date", "expiry"))
    futures = FutureQuotes(dates, expiries, BRAZIL.count(dates, expiries, dates), rows["price"].to_numpy())
    cdi = pd.read_csv(data / "br/bcdata.sgs.12.csv", sep=";", decimal=",", index_col=0, parse_dates=True, dayfirst=True)
    return futures.panel((1 + cdi["valor"][np.unique(dates)].to_numpy() / 100) ** 252 - 1, DAYS, BRAZIL)


@pytest.fixture(scope="session")
def simulated():
    """Three simulated years under the paper's Table 2, with 5 bp of noise in the yields."""
    return simulate_market("2003-01-02", "2005-12-29", seed=1, model=PAPER_TABLE_2, yield_noise_bp=5.0)


@pytest.fixture(scope="session")
def simulated_volatilities(simulated):
    return screen(simulated.options)[1]


@pytest.fixture(scope="session")
def simulated_panel(simulated, simulated_volatilities):
    """The panel made from the simulated quotes, as from real ones."""
    _, volatility = at_the_money_volatilities(simulated.options, simulated_volatilities, [95])
    return replace(simulated.futures.panel(simulated.cdi, DAYS, BRAZIL), call=at_the_money_call(volatility[:, 0], 95))
