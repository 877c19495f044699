"""The paper's study on real rates."""

import io

import pandas as pd
import pytest


@pytest.fixture
def brazilian_bonds(desk, data):
    desk.configure("[covariance]\ngarch_window_days = 2000\ngarch_min_days = 2000\n")  # leaves GARCH out
    desk.ingest(data / "br/federal_bonds_2020_2025.csv.gz")
    desk.compute("curves")
    return desk


@pytest.mark.long
def test_on_brazilian_bonds_indirect_var_stays_near_direct_and_the_literal_forms_fail(brazilian_bonds):
    ours, literal = (
        pd.read_csv(io.StringIO(brazilian_bonds.cli("study", "var", "brl.gov", "--format", "csv", *flags).stdout))
        .query("level == 0.01")
        .set_index(["method", "bond_years"])
        for flags in ([], ["--literal"])
    )
    assert ours.days.min() > 1250
    assert ours.ratio_p99["indirect_ewma"].max() < 1.5
    assert literal.ratio_p99["indirect_ewma"].min() > 3
    assert (literal.exceptions["direct_ewma"] > 1.3 * ours.exceptions["direct_ewma"]).all()
    assert list(ours.extrapolated_days["direct_ewma"][[3, 15]]) == [0, ours.days.min()]
