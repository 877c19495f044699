"""Starting, awaiting and ending the servers of these tests."""

import os
import socket
import time

import pandas as pd
import psutil
import pytest

PATIENCE_SECONDS = 900


def missing(reason):
    """Skip for want of a program, but never in CI."""
    if os.environ.get("CI"):
        pytest.fail(f"{reason}; see .ci/packages.txt")
    pytest.skip(reason)


def wait_for(condition, what, pause=1):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return found


def answers(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def tree_of(pid):
    root = psutil.Process(pid)
    return [root, *root.children(recursive=True)]


def living(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))


def listening_hosts(processes):
    hosts = set()
    for process in processes:
        try:
            hosts |= {c.laddr.ip for c in process.net_connections("inet") if c.status == psutil.CONN_LISTEN}
        except psutil.NoSuchProcess:
            continue
    return hosts


def drop(desk, name, text):
    """Put a file in the inbox whole."""
    desk.write(name, text).rename(desk.root / "inbox" / name)


def differences(desk, other):
    """The views of results in which two workspaces differ."""
    views = ("zero_rates", "curve_fits", "covariances", "valuations", "key_rates", "risk", "backtest_days", "backtests")
    queries = [f"SELECT * FROM {view} ORDER BY ALL" for view in views]
    queries.append("SELECT step, subject, date, status FROM results ORDER BY ALL")
    found = []
    for query in queries:
        ours, theirs = desk.sql(query), other.sql(query)
        assert len(theirs), f"nothing to compare in {query}"
        try:
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-12)
        except AssertionError as error:
            found.append(f"{query}: {error}")
    return found
