import datetime as dt
import json
from unittest.mock import Mock

import pytest

from ratecore.publish.digest import Digest, OpenAlert
from ratecore.publish.routes import Route
from ratecore.settings.operations import RouteSettings
from ratecore.status import CAUTIONS
from tests.receivers import free_port

DAY = dt.date(2025, 3, 14)


@pytest.mark.parametrize("kind", ["incomplete", "presumed_redeemed", *CAUTIONS])
def test_an_alert_raised_once_for_a_tree_reaches_the_routes_of_its_children_only(kind):
    route = Route("ladder", RouteSettings(subjects=("treasury/ladder",)))
    assert route.takes(OpenAlert("a", DAY, kind, "warning", "treasury", ""))
    assert not route.takes(OpenAlert("a", DAY, kind, "warning", "fund", ""))
    assert not route.takes(OpenAlert("a", DAY, "limit_breach", "warning", "treasury", ""))


def test_teams_gets_a_whole_digest_and_a_link_that_works(monkeypatch):
    """Apprise posts to Teams by HTTPS alone, so the post is caught on its way out."""
    posted = []

    def post(url, data, **_):
        posted.append(data)
        return Mock(status_code=202)

    monkeypatch.setattr("requests.post", post)
    monkeypatch.setenv("RATECORE_ALERT_URL", f"workflows://127.0.0.1:{free_port()}/abcd/efgh")
    link = "https://risk.example.org/desk_one/reports-new/index.html"
    digest = Digest(
        [OpenAlert(f"id{n}", DAY, "limit_breach", "critical", "[a](b)", "Over. " * 30) for n in range(40)], link
    )
    Route("teams", RouteSettings()).send(digest.title, digest.body, digest.severity, link)
    (card,) = posted
    text = json.loads(card)["attachments"][0]["content"]["body"][-1]["text"]
    assert all(f"id{n}" in text for n in range(40)) and len(card) < 28_000
    assert f"]({link})" in text and "[a](b)" not in text
