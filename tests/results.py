"""Comparing what two workspaces computed."""

import pandas as pd

from ratecore.store.schema import schema

# Records of files, people and runs, and studies, which a backfill makes for its newest date only.
NOT_RESULTS = (
    "reported_",
    "sign_offs",
    "exception_decisions",
    "files",
    "runs",
    "results",
    "alert",
    "quote_decisions",
    "positions",
    "short_rate",
    "term_premium_",
)
_PROVENANCE = ["source", "file_id", "file_row"]


def dated_views():
    views = schema().public.values()
    return [
        view
        for view in views
        if not view.name.startswith(NOT_RESULTS) and not view.name.endswith("_history") and "date" in view.key
    ]


def results(desk, first, last, views=None, known_at=None):
    with desk.workspace.store.snapshot(known_at) as snapshot:
        found = {}
        for view in views or dated_views():
            studies = " AND (model LIKE 'gaussian%' OR model LIKE 'ou_%')" if view.name == "model_parameters" else ""
            order = ", ".join(f'"{name}"' for name in view.key)
            sql = f'FROM "{view.name}" WHERE date BETWEEN ?::DATE AND ?::DATE{studies} ORDER BY {order}'
            found[view.name] = snapshot.frame(sql, [first, last]).drop(columns=_PROVENANCE, errors="ignore")
        return found


def current_views(desk):
    """Every result and input in force, and the open alerts."""
    alerts = """SELECT date, kind, severity, subject, message FROM alerts
                WHERE state = 'open' AND kind <> 'restatement' ORDER BY ALL"""
    positions = desk.sql("FROM positions ORDER BY portfolio, as_of, id").drop(columns=_PROVENANCE, errors="ignore")
    return results(desk, "1900-01-01", "2200-01-01") | {"positions": positions, "alerts": desk.sql(alerts)}


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in ours:
        pd.testing.assert_frame_equal(ours[name], theirs[name], rtol=1e-6, atol=1e-9, obj=name)
