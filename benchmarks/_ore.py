"""Historical VaR in ORE: its input files for a simulated book, and a run in whichever Python has it installed."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._books import TODAY, fixings
from benchmarks.harness import Skipped
from ratecore.conventions.dates import parse_tenor

PYTHON = os.environ.get("RATECORE_ORE_PYTHON") or sys.executable
_RUN = """
import time, ORE
parameters = ORE.Parameters()
parameters.fromFile("ore.xml")
start = time.process_time()
ORE.OREApp(parameters, False).run()
print(time.process_time() - start)
"""
_INDEX, _CURVE = "USD-FedFunds", "Yield/USD/ZERO"


def require() -> None:
    if subprocess.run([PYTHON, "-c", "import ORE"], capture_output=True).returncode:
        raise Skipped("install open-source-risk-engine in a venv of its own, and set RATECORE_ORE_PYTHON to its python")


def historical_var(folder: Path, book: pd.DataFrame, rates: pd.DataFrame) -> tuple[float, float]:
    """CPU seconds from reading its inputs to writing its report, and the one-day VaR at 99%."""
    folder.mkdir()
    files = {
        **_configuration(rates),
        **_market(rates),
        "portfolio.xml": tag("Portfolio", *map(_trade, book.itertuples())),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    printed = subprocess.run([PYTHON, "-c", _RUN], cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    report = pd.read_csv(folder / "out" / "var.csv")
    return float(printed.split()[-1]), -float(report.filter(like="Quantile_0.01").iloc[0, 0])


def tag(element: str, *content: object, **children: object) -> str:
    inner = "".join(map(str, content)) + "".join(tag(name, child) for name, child in children.items())
    return f"<{element}>{inner}</{element.split()[0]}>"


def _parameters(**values: object) -> str:
    return "".join(tag(f'Parameter name="{name}"', value) for name, value in values.items())


def _configuration(rates: pd.DataFrame) -> dict[str, str]:
    files = {"marketDataFile": "market.txt", "fixingDataFile": "fixings.txt", "curveConfigFile": "curves.xml"}
    files |= {"conventionsFile": "conventions.xml", "marketConfigFile": "today.xml", "portfolioFile": "portfolio.xml"}
    setup = _parameters(asofDate=TODAY, inputPath=".", outputPath="out", logFile="log.txt", logMask=3, nThreads=1)
    setup += _parameters(**files, pricingEnginesFile="engines.xml", baseCurrency="USD", observationModel="Disable")
    setup += _parameters(implyTodaysFixings="N")
    var = _parameters(active="Y", historicalScenarioFile="scenarios.csv", simulationConfigFile="simulation.xml")
    var += _parameters(historicalPeriod=f"{rates.index[1]:%F},{TODAY}", mporDays=1, mporCalendar="US-GOV")
    var += _parameters(mporOverlappingPeriods="true", quantiles=0.01, outputFile="var.csv")
    var += _parameters(breakdown="N", riskClassBreakdown="N")  # or it would price each scenario four times
    analytics = tag('Analytic type="historicalSimulationVar"', var)
    grid = tag('Configuration curve=""', Tenors=",".join(rates), Interpolation="LinearZero", Extrapolation="FlatZero")
    names = tag("BenchmarkCurve", Currency="USD", Name="ZERO")
    simulated = tag(
        "Market",
        BaseCurrency="USD",
        Currencies=tag("Currency", "USD"),
        YieldCurves=grid,
        Indices=tag("Index", _INDEX),
        BenchmarkCurves=names,
    )
    swap = tag(
        'Product type="Swap"',
        Model="DiscountedCashflows",
        ModelParameters="",
        Engine="DiscountingSwapEngine",
        EngineParameters="",
    )
    bond = tag(
        'Product type="Bond"',
        Model="DiscountedCashflows",
        ModelParameters="",
        Engine="DiscountingRiskyBondEngine",
        EngineParameters=_parameters(TimestepPeriod="6M"),
    )
    return {
        "ore.xml": tag(
            "ORE", Setup=setup, Markets=_parameters(pricing="default", simulation="default"), Analytics=analytics
        ),
        "simulation.xml": tag("Simulation", simulated),
        "engines.xml": tag("PricingEngines", swap, bond),
    }


def _market(rates: pd.DataFrame) -> dict[str, str]:
    quotes = {f"ZERO/RATE/USD/ZERO/A365/{tenor}": rate for tenor, rate in rates.iloc[-1].items()}
    segment = tag("Direct", Type="Zero", Quotes="".join(tag("Quote", name) for name in quotes), Conventions="ZERO")
    curve = tag(
        "YieldCurve",
        CurveId="ZERO",
        CurveDescription="",
        Currency="USD",
        DiscountCurve="",
        Segments=segment,
        InterpolationVariable="Zero",
        InterpolationMethod="Linear",
    )
    convention = tag(
        "Zero", Id="ZERO", TenorBased="true", DayCounter="A365", Compounding="Continuous", TenorCalendar="NullCalendar"
    )
    today = (
        tag('DiscountingCurves id="default"', tag('DiscountingCurve currency="USD"', _CURVE)),
        tag('YieldCurves id="default"', tag('YieldCurve name="ZERO"', _CURVE)),
        tag('IndexForwardingCurves id="default"', tag(f'Index name="{_INDEX}"', _CURVE)),
    )
    years = [(parse_tenor(tenor).after(TODAY) - TODAY).astype(int) / 365 for tenor in rates]
    discounts = np.exp(-rates * years).set_axis(range(len(years)), axis=1)
    keys = ("DiscountCurve/USD/", "YieldCurve/ZERO/", f"IndexCurve/{_INDEX}/")
    scenarios = pd.concat(
        [pd.DataFrame({"Scenario": 1, "Numeraire": 1}, rates.index), *map(discounts.add_prefix, keys)], axis=1
    )
    return {
        "market.txt": "".join(f"{TODAY} {name} {rate}\n" for name, rate in quotes.items()),
        "fixings.txt": "".join(f"{row.date:%F} {_INDEX} {row.rate_pct / 100}\n" for row in fixings().itertuples()),
        "curves.xml": tag("CurveConfiguration", YieldCurves=curve),
        "conventions.xml": tag("Conventions", convention),
        "today.xml": tag("TodaysMarket", *today),
        "scenarios.csv": scenarios.to_csv(index_label="Date"),
    }


def _trade(row: tuple) -> str:
    def leg(kind: str, pays: bool, start: str, tenor: str, basis: str, roll: str, terms: str) -> str:
        dates = tag(
            "Rules",
            StartDate=start,
            EndDate=f"{row.maturity:%F}",
            Tenor=tenor,
            Calendar="US-FED",
            Convention=roll,
            Rule="Backward",
        )
        amounts = tag("Notional", abs(row.notional))
        return tag(
            "LegData",
            terms,
            LegType=kind,
            Payer=str(pays).lower(),
            Currency="USD",
            Notionals=amounts,
            DayCounter=basis,
            PaymentConvention=roll,
            ScheduleData=dates,
        )

    fixed = tag("FixedLegData", Rates=tag("Rate", row.coupon_pct / 100))
    if row.type == "bond":
        coupons = leg("Fixed", False, str(TODAY - 200), "6M", "ActActISMA", "U", fixed)
        terms = {"SecurityId": row.id, "ReferenceCurveId": "ZERO", "SettlementDays": 1, "Calendar": "US-GOV"}
        data = tag(
            "BondData", coupons, **terms, IssueDate=TODAY - 200, BondNotional=np.sign(row.notional), CreditRisk="false"
        )
    else:
        dated = f"{row.start:%F}", "1Y", "A360", "MF"
        floating = tag("FloatingLegData", Index=_INDEX, Spreads=tag("Spread", 0), TelescopicValueDates="true")
        data = tag(
            "SwapData",
            leg("Fixed", row.notional < 0, *dated, fixed),
            leg("Floating", row.notional > 0, *dated, floating),
        )
    return tag(
        f'Trade id="{row.id}"',
        data,
        TradeType=row.type.title(),
        Envelope=tag("CounterParty", "none") + tag("NettingSetId", "all"),
    )
