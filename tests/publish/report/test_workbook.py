"""The workbook, read back by another library."""

import openpyxl
import pandas as pd
from pytest import approx

from ratecore.publish.report import workbook
from ratecore.publish.report.site import write_reports
from tests.report_pages import HOSTILE, copy_of


def path_of(desk):
    return max(desk.root.glob("reports/*/*.xlsx"))


def test_the_sheets_hold_the_days_rows_under_the_label(demo):
    sheets = pd.read_excel(path_of(demo), None, header=None, engine="calamine")
    assert len(sheets) > 20 and all(sheet.iloc[0, 0].startswith("Simulated market") for sheet in sheets.values())
    found = pd.read_excel(path_of(demo), "risk", header=1, engine="calamine")
    stored = demo.sql(
        "FROM risk WHERE date = (SELECT max(date) FROM risk) ORDER BY portfolio, method, horizon_days, confidence"
    )
    assert list(found.columns) == list(stored.columns)
    assert list(found["var"]) == approx(list(stored["var"]), rel=1e-12)
    assert list(found.date) == list(stored.date) and list(found.official) == list(stored.official)


def test_users_names_stay_text(hostile):
    book = openpyxl.load_workbook(path_of(hostile))
    assert {(row[1].value, row[2].value) for row in book["valuations"].iter_rows(min_row=3)} == {
        (n, n) for n in HOSTILE
    }
    assert "<i>two\nlines</i>" in [cell.value for cell in book["stress_results"]["D"]]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell.coordinate for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert book["alerts"]["A1"].value.startswith("=<b>Desk</b>")


def test_a_sheet_that_is_cut_short_says_so(hostile, tmp_path, monkeypatch):
    desk = copy_of(hostile, tmp_path)
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    path_of(desk).unlink()
    write_reports(desk.workspace)
    sheet = openpyxl.load_workbook(path_of(desk))["valuations"]
    assert sheet.max_row == 5 and f"The first 3 of {len(HOSTILE)} rows" in sheet["A1"].value
