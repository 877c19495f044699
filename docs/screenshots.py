"""`python -m docs.screenshots` follows the tutorial on the real yields, and takes its pictures of the report."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "pictures"


def follow_tutorial(data: Path, folder: Path) -> str:
    """Runs its commands in an empty folder, and gives all that they print."""
    for path in (data / "us").glob("daily-treasury-rates_202[45].csv"):
        shutil.copy(path, folder)
    script = "".join(re.findall(r"^```sh\n(.*?)^```", (FOLDER.parent / "tutorial.md").read_text(), re.S | re.M))
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    environment.pop("RATECORE_HOME", None)
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return done.stdout + done.stderr


def main() -> None:
    from playwright.sync_api import sync_playwright

    from benchmarks.harness import data

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        follow_tutorial(data(), Path(folder))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 760})
        page.goto(Path(folder, "desk/reports/index.html").as_uri())
        page.screenshot(path=FOLDER / "overview.png")
        page.get_by_role("table").get_by_role("link", name="rates", exact=True).first.click()
        page.locator(".main-svg:visible").first.wait_for()
        page.screenshot(path=FOLDER / "portfolio.png")


if __name__ == "__main__":
    main()
