import numpy as np
import pytest

from ratecore.conventions.dates import as_dates
from ratecore.ingest.index_levels import IndexLevels, index_levels
from ratecore.pipeline.inputs import Context


def ask(desk, question, series, *dates):
    with desk.workspace.store.snapshot() as store:
        return question(index_levels(Context(desk.workspace.settings, store), series), as_dates(dates)).tolist()


def test_the_cdi_alone_gives_b3s_published_levels(desk, data):
    desk.ingest(data / "br/bcdata.sgs.12.csv")
    levels = ask(desk, IndexLevels.on, "brl.idi2009", "2008-12-30", "2009-01-02", "2014-12-12", "2015-01-02")
    np.testing.assert_array_equal(levels, [np.nan, 100_000, 173_700.94, 174_685.75])
    assert ask(desk, IndexLevels.on, "brl.idi2003", "2014-12-12") == [427_786.90]


def test_a_published_level_accrues_until_a_fixing_is_missing(desk):
    level = desk.write("idi.csv", "date,series,level\n2021-03-01,brl.idi2009,300000\n2021-03-08,brl.idi2009,301000\n")
    cdi = desk.write("cdi.csv", "date,series,rate_pct\n2021-03-01,brl.cdi,10\n2021-03-03,brl.cdi,10\n")
    desk.ingest(level, cdi)
    dates = ("2021-02-26", "2021-03-01", "2021-03-02", "2021-03-03", "2021-03-04", "2021-03-08")
    expected = [np.nan, 300_000, 300_000 * 1.1 ** (1 / 252), np.nan, np.nan, 301_000]
    assert ask(desk, IndexLevels.on, "brl.idi2009", *dates) == pytest.approx(expected, abs=0.01, nan_ok=True)
    assert ask(desk, IndexLevels.is_published, "brl.idi2009", *dates) == [False, True, False, False, False, True]
    desk.configure('[series."brl.cdi"]\npublication_lag = 2')
    assert np.isnan(ask(desk, IndexLevels.on, "brl.idi2009", "2021-03-02")[0])  # its fixing is not out yet
