import os
import zipfile

from ratecore.shipped import shipped_folder
from tests.wheel import ROOT, call

LOAD_DAGS = """
import ratecore
from airflow.dag_processing.dagbag import DagBag
from ratecore.shipped import shipped_folder
bag = DagBag(shipped_folder("dags"))
assert not bag.import_errors, bag.import_errors
print("loaded", ratecore.__file__, *sorted(bag.dag_ids))
"""


def test_the_wheel_has_every_file_of_the_package_the_sql_and_the_dags(installed):
    names = set(zipfile.ZipFile(next(installed.glob("*.whl"))).namelist())
    for folder, inside in ((ROOT, "ratecore"), (ROOT, "sql"), (shipped_folder("dags").parent, "dags")):
        files = [path for path in (folder / inside).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        prefix = "" if inside == "ratecore" else "ratecore/_shipped/"
        assert files and {prefix + path.relative_to(folder).as_posix() for path in files} <= names


def test_installed_from_the_wheel_the_demo_runs_and_airflow_loads_the_dags(installed):
    tools = installed / "venv" / "bin"
    summary = (installed / "demo.out").read_text()
    assert "treasury/ladder" in summary and (installed / "demo" / "reports" / "2025-12-30" / "index.html").exists()
    places = {"RATECORE_HOME": str(installed / "demo"), "AIRFLOW_HOME": str(installed / "airflow")}
    loaded = call(tools / "python", "-c", LOAD_DAGS, cwd=installed, env=os.environ | places).splitlines()[-1].split()
    pinned = [
        line.split()[1] for line in (ROOT / "tests" / "surface.txt").read_text().splitlines() if line.startswith("dag ")
    ]
    assert loaded[1].startswith(str(installed)) and loaded[2:] == pinned != []
