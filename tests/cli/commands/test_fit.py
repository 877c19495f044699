import gzip
import io

import pandas as pd
import pytest

from tests.gaussian_market import QUICK, stocked


@pytest.fixture(scope="module")
def simulated(make_desk):
    return stocked(make_desk)


def fit(desk, *arguments):
    reply = desk.cli("fit", "gaussian", "brl.di", "--format", "csv", *arguments)
    assert reply.exit_code == 0, reply.output
    assert reply.stdout.startswith("model,name,value,std_error\n")
    return pd.read_csv(io.StringIO(reply.stdout), index_col=["model", "name"]), reply.stderr


def test_the_papers_sample_from_the_raw_files(desk, data):
    lines = gzip.decompress((data / "br/di1_settlements_2003_2024.csv.gz").read_bytes()).decode().splitlines(True)
    desk.ingest(desk.write("di.csv", lines[0] + "".join(line for line in lines if line < "2006-02")))
    desk.ingest(data / "br/bcdata.sgs.12.csv")
    rows, notes = fit(desk, "--from", "2003-01-01", "--to", "2005-12-31")
    bond = rows["value"]["bond"]
    assert bond["days"] == 748 and bond["loglik"] > bond["paper_loglik"]
    assert bond[[f"mae_bp_{days}" for days in (21, 63, 189, 378)]].mean() <= 11
    assert bond["weak_kappa1"] == 1 and "Weakly identified in the bond version: kappa1, kappa2" in notes
    assert (rows["std_error"]["bond"].filter(regex="^(kappa|rho|lambda)") > 0).sum() == 15
    assert rows["value"]["option"].to_dict() == {"days": 0, "days_needed": 126}
    assert "option version has 0 days of usable options around 95 business days and needs 126" in notes


def test_both_versions_need_no_run_store_nothing_and_match_the_nightly_estimate(simulated):
    desk = simulated
    desk.configure(QUICK)
    runs = desk.rows("SELECT count(*) FROM runs")
    rows, _ = fit(desk, "--to", "2021-06-30")
    assert desk.rows("SELECT count(*) FROM runs") == runs
    desk.compute("models", first="2021-07-02")
    stored = desk.rows(
        """SELECT replace(model, 'gaussian_', ''), name, value FROM model_parameters WHERE model LIKE 'gaussian%'
           UNION ALL SELECT version, name, value FROM gaussian_comparison"""
    )
    assert {version for version, _, _ in stored} == {"bond", "option"}
    assert [rows["value"][version, name] for version, name, _ in stored] == [value for _, _, value in stored]


def test_the_noisy_maturities_are_a_setting(simulated):
    simulated.configure(QUICK + "option_noisy_days = [21, 63, 126, 378]\nphi0 = 0.12")
    option = fit(simulated)[0]["value"]["option"]
    assert "mae_bp_126" in option and "mae_bp_252" not in option and option["phi0"] == 0.12


@pytest.mark.parametrize(
    ("settings", "arguments", "status", "message"),
    [
        ("", ["brl.di", "--to", "2020-01-01"], 1, "has no DI futures in that sample"),
        (
            "",
            ["brl.di", "--from", "2021-07-02"],
            1,
            "bond version has 3 days of DI futures out to 378 business days and needs 90",
        ),
        ("", ["usd.par"], 2, "not to usd.par"),
        ("", ["brl.dii"], 2, "the nearest is brl.di"),
        ("", ["brl.di", "--from", "2021-02-01", "--to", "2021-01-01"], 2, "is after --to"),
        ("call_days = 189", ["brl.di"], 2, "name 189 days twice"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_reason(simulated, settings, arguments, status, message):
    simulated.configure(QUICK + settings)
    reply = simulated.cli("fit", "gaussian", *arguments)
    assert (reply.exit_code, reply.stdout) == (status, "") and message in reply.stderr
