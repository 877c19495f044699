import datetime as dt

import pytest

from ratecore.publish.digest import OpenAlert
from ratecore.publish.routes import Route
from ratecore.settings.operations import RouteSettings

DAY = dt.date(2025, 3, 14)


@pytest.mark.parametrize("kind", ["questioned", "unmarked", "beyond_curve", "stale_price", "stale_positions"])
def test_an_alert_raised_once_for_a_tree_reaches_the_routes_of_its_children_only(kind):
    route = Route("ladder", RouteSettings(subjects=("treasury/ladder",)))
    assert route.takes(OpenAlert("a", DAY, kind, "warning", "treasury", ""))
    assert not route.takes(OpenAlert("a", DAY, kind, "warning", "fund", ""))
    assert not route.takes(OpenAlert("a", DAY, "limit_breach", "warning", "treasury", ""))
