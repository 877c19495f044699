import datetime as dt
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from ratecore.publish.digest import Digest, OpenAlert

DAY = dt.date(2025, 3, 14)


def test_the_gravest_comes_first_and_then_the_newest():
    digest = Digest(
        [
            OpenAlert("a", DAY, "jump", "warning", "usd.par", "A."),
            OpenAlert("b", DAY.replace(day=12), "var_exception", "critical", "bank", "B."),
            OpenAlert("c", DAY.replace(day=13), "var_exception", "critical", "bank", "C."),
        ],
        report="https://risk.example.org/index.html",
    )
    assert digest.title == "ratecore: 3 alerts (2 critical, 1 warning)"
    assert re.findall(r"\(id (\w)\)", digest.body(10_000)) == ["c", "b", "a"]
    assert "Report: https://risk.example.org/index.html" in digest.body(10_000)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 3000), min_size=1, max_size=80), st.integers(400, 40_000))
def test_a_body_fits_its_service_and_accounts_for_every_alert(lengths, room):
    alerts = [OpenAlert(str(at), DAY, "jump", "warning", "usd.par", "x" * size) for at, size in enumerate(lengths)]
    body = Digest(alerts).body(room)
    left = re.search(r"And (\d+) more", body)
    assert len(body) <= room
    assert body.count("(id ") + (int(left[1]) if left else 0) == len(alerts)
    assert body.endswith("--note TEXT")
