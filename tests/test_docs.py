"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from docs.generate import PAGES as GENERATED
from docs.screenshots import follow_tutorial
from ratecore.settings.load import settings_from
from tests.desk import Desk
from tests.publishers import price_date, replaying
from tests.receivers import Webhook

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
TOOLS = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
ON_REAL_DATA = re.compile(r"^ratecore (fit|study) ", re.M)
# Their examples need files, servers or ids, which the tests below and those in services/ set up.
APART = ("README.md", "tutorial.md", "benchmarks.md", "alerts.md", "data.md", "downloads.md", "operations.md")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.S | re.M)


def shell(script, folder, **variables):
    """BROWSER makes `report --open` start a program that does nothing."""
    environment = {**os.environ, **TOOLS, "BROWSER": "true", **variables}
    environment.pop("RATECORE_HOME", None)
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.fixture
def copy(demo, tmp_path):
    desk = Desk(shutil.copytree(demo.root, tmp_path / "desk"))
    (desk.root / "sql").symlink_to(ROOT / "sql")
    return desk


@pytest.fixture(scope="module")
def real(make_desk, data):
    """The real data that the examples of `fit` and `study` name, cut to their samples."""
    desk, colombia, brazil = make_desk(), data / "co", data / "br"
    bonds = pd.read_csv(brazil / "federal_bonds_2020_2025.csv.gz").query("date >= '2023-10-01'")
    futures = pd.read_csv(brazil / "di1_settlements_2003_2024.csv.gz").query("date < '2006-01-01'")
    desk.ingest(desk.write("bonds.csv", bonds.to_csv(index=False)), desk.write("di.csv", futures.to_csv(index=False)))
    names = ("tib_1995_2023.xlsx", "dtf_weekly_1984_2003.csv", "uvr_1993_2024.xlsx", "tes_zero_pesos_2003_2024.xlsx")
    desk.ingest(brazil / "bcdata.sgs.12.csv", *(colombia / name for name in names))
    desk.ingest(colombia / "cpi_1954_2021.csv", subject="cop.cpi")
    desk.compute("curves")
    return desk


@pytest.mark.parametrize("page", [page for page in PAGES if page not in APART and blocks(page, "sh")])
def test_commands_run_on_the_demo(page, copy):
    lines = "".join(block for block in blocks(page, "sh") if "$DATA" not in block).splitlines(keepends=True)
    assert shell("".join(line for line in lines if not ON_REAL_DATA.match(line)), copy.root)


@pytest.mark.parametrize(
    "command",
    [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines() if ON_REAL_DATA.match(line)],
)
@pytest.mark.long
def test_fits_and_studies_run_on_real_data(command, real):
    reply = real.cli(*shlex.split(command, comments=True)[1:])
    assert reply.exit_code == 0 and reply.stdout, reply.stderr


@pytest.mark.long
def test_the_command_for_the_validation_books_runs(data, tmp_path):
    """On the first weeks of each file, since the whole takes a quarter of an hour."""
    (script,) = (block for block in blocks("backtests.md", "sh") if "$DATA" in block)
    for path in (*data.glob("us/*rates*.csv"), *data.glob("eu/ecb_aaa*"), *data.glob("br/di1*"), *data.glob("books/*")):
        (tmp_path / path.parent.name).mkdir(exist_ok=True)
        pd.read_csv(path, dtype=str).head(300).to_csv(tmp_path / path.relative_to(data), index=False)
    (tmp_path / "co").symlink_to(data / "co")
    (tmp_path / "sql").symlink_to(ROOT / "sql")
    script = script.replace("books run", "books run --from 2004-03-01 --to 2004-03-05").replace(" books", " made")
    assert "monte_carlo" in shell(script, tmp_path, DATA=str(tmp_path))


def test_the_readme_goes_from_an_empty_folder_to_a_var(desk, data, monkeypatch, tmp_path):
    """With the dates moved back to those of the real prices, and the publisher replayed on loopback."""
    script = blocks("README.md", "sh")[1]
    script = script.replace("--from 2025-09-02", "--from 2014-12-01 --to 2016-02-23").replace(
        "2026-11-02", "2016-02-01"
    )
    with (
        zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive,
        replaying(desk, monkeypatch) as server,
    ):
        server.answer = lambda _, form: archive.read(f"securityprice_{price_date(form)}.csv")
        assert script.count("cd desk\n") == 1
        printed = shell(script.replace("cd desk\n", f"cd desk; cp '{desk.root}/ratecore.toml' .\n"), tmp_path)
    assert re.search(r"^2016-02-23  treasury +[\d,.]+ +[\d,.]+$", printed, re.M)


def test_the_tutorial_ends_in_a_signed_report(data, tmp_path):
    printed = follow_tutorial(data, tmp_path)
    assert blocks("tutorial.md", "text")[0] in printed
    assert re.search(r"^2025-12-19  rates +142,753\S* +within +Market risk", printed, re.M)
    assert "usd.par is used" in printed
    assert "Signed by Market risk" in (tmp_path / "desk" / "reports" / "index.html").read_text()


def test_the_site_builds_with_every_page_and_link(tmp_path):
    shell(f"mkdocs build --site-dir {shlex.quote(str(tmp_path))}", ROOT)
    assert {path.stem for path in tmp_path.glob("*.html")} >= {path.stem for path in ROOT.glob("docs/*.md")}


def test_the_alert_commands_run(copy):
    (script,) = blocks("alerts.md", "sh")
    alert = copy.rows("SELECT min(id) FROM alerts WHERE kind = 'var_exception'")[0][0]
    with Webhook() as webhook:
        script = re.sub(r"(?m)^export .*", "", re.sub(r"ack \w+", f"ack {alert}", script))
        shell(script, copy.root, RATECORE_ALERT_URL=webhook.url)
    assert len(webhook.messages) == 1
    assert copy.rows("SELECT state FROM alerts WHERE id = ?", alert) == [("acknowledged",)]


def test_the_ingest_commands_run(desk, data):
    (script,) = blocks("data.md", "sh")
    (prices, rates, *_), (positions, *_) = blocks("data.md", "csv"), blocks("positions.md", "csv")
    pd.read_csv(desk.write("positions.csv", positions)).to_excel(desk.root / "positions.xlsx", index=False)
    shutil.copytree(desk.write("prices/today.csv", prices).parent, desk.root / "prices")
    with zipfile.ZipFile(desk.root / "history.zip", "w") as archive:
        archive.writestr("rates.csv", rates)
    shutil.copy(data / "co" / "tib_2008_2021.csv", desk.root / "tib.csv")
    shell(re.sub(r"(?m)^ratecore fetch .*", "", script), desk.root)
    assert desk.rows("SELECT count(*) FROM files WHERE status = 'accepted'") == [(4,)]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, copy):
    for example in blocks(page, "python"):
        assert "NaN" not in shell(shlex.join([sys.executable, "-W", "error::UserWarning", "-c", example]), copy.root)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_settings_examples_are_valid(page):
    for example in blocks(page, "toml"):
        assert settings_from(tomllib.loads(example), page).model_fields_set


@pytest.mark.parametrize("name", GENERATED)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == GENERATED[name](), "run `make docs`"


def test_links_lead_somewhere():
    broken = []
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            headings = re.findall(r"^#+ (.*)", PAGES.get(Path(target).name or page, ""), re.M)
            anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
            if not (folder / target).exists() or (anchor and anchor not in anchors):
                broken.append(f"{page}: {target}#{anchor}")
    assert broken == []
