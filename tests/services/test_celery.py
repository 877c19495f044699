"""The DAGs on PostgreSQL, Redis and two Celery workers, one of which is killed with its results half written."""

import httpx
import psutil

from ratecore.store.store import lock_bucket
from tests import quiet_market as market
from tests.services.cluster import WORKERS, running_cluster
from tests.services.processes import differences, drop, listening_hosts, living, tree_of, wait_for

DAYS = market.trading_days(60, "2025-03-14")
EURO_DAYS = market.trading_days(60, "2025-03-14", "eur.aaa")
FILES = {
    "dollar.csv": market.rates(DAYS, shocks={DAYS[-3]: 12}),
    "euro.csv": market.rates(EURO_DAYS, "eur.aaa"),
    "dollar_books.csv": market.positions(DAYS[35], ["bank/a", "bank/b", "fund", "pension"]),
    "euro_books.csv": market.positions(EURO_DAYS[35], ["frankfurt"], "eur.aaa"),
}
SETTINGS = f"""{market.LIGHT}{market.NO_DEADLINES}
[airflow]
sweep_schedule = "0 0 29 2 *"
deadline_schedule = "0 0 29 2 *"
portfolio_batches = 3
"""
RISK_TASKS = "FROM task_instance WHERE dag_id = 'ratecore_risk' AND task_id = 'compute'"


def kill_a_worker_in_mid_task(cluster, store, gate):
    """`gate` holds back the batch with `bank`. Once that is the only task left it may write, but not commit."""

    def last_task():
        unfinished = cluster.query(f"SELECT state, pid {RISK_TASKS} AND state IS DISTINCT FROM 'success'")
        return len(unfinished) == 1 and unfinished[0][0] == "running" and unfinished[0][1]

    pid = cluster.wait_for(last_task, "the other batches to finish")
    ancestors = {parent.pid for parent in psutil.Process(pid).parents()}
    (victim,) = [name for name in WORKERS if cluster.family.pid_of(name) in ancestors]
    assert not store.open_transactions()
    gate.release()
    (number,) = wait_for(store.open_transactions, "the task to open its transaction", pause=0.001)
    with store.lock("commit"):
        cluster.wait_for(lambda: list(store.folder.glob(f"risk/{number:08d}-*")), "the task to write")
        cluster.kill(victim)
    return number


def test_two_workers_give_the_results_of_a_run_although_one_is_killed(desk, make_desk, tmp_path):
    desk.configure(SETTINGS)
    for name, text in FILES.items():
        drop(desk, name, text)
    store = desk.workspace.store
    gate = store.lock(f"risk-{lock_bucket('bank')}")
    gate.acquire()

    with running_cluster(tmp_path, desk.root) as cluster:
        killed_transaction = kill_a_worker_in_mid_task(cluster, store, gate)
        assert desk.rows("SELECT * FROM risk WHERE portfolio = 'bank'") == []
        published = "SELECT 1 FROM dag_run WHERE dag_id = 'ratecore_publish' AND state IN ('success', 'failed')"
        cluster.wait_for(lambda: cluster.query(published), "the night to end")

        assert cluster.query("SELECT dag_id FROM dag_run WHERE state <> 'success'") == []
        tries = dict(cluster.query(f"SELECT rendered_map_index, try_number {RISK_TASKS}"))
        assert len(tries) == 3
        assert [count >= 2 for subjects, count in tries.items() if "bank" in subjects] == [True]
        curves = "SELECT rendered_map_index FROM task_instance WHERE dag_id = 'ratecore_curves' AND task_id = 'compute'"
        assert sorted(cluster.query(curves)) == [("eur.aaa",), ("usd.par",)]
        login = {"username": "admin", "password": cluster.variables["AIRFLOW_ADMIN_PASSWORD"]}
        address = f"http://127.0.0.1:{cluster.ports['api-server:8080']}/auth/token"
        assert httpx.post(address, json=login, trust_env=False, timeout=120).status_code == 201
        processes = [process for name in cluster.running for process in tree_of(cluster.family.pid_of(name))]
        assert listening_hosts(processes) == {"127.0.0.1"}
    assert not living(processes)

    by_hand = make_desk()
    by_hand.configure(SETTINGS)
    by_hand.ingest(*(by_hand.write(name, text) for name, text in FILES.items()))
    by_hand.run()
    assert differences(desk, by_hand) == []
    alerts = "SELECT id, kind, severity, state, message FROM alerts ORDER BY id"
    assert desk.rows(alerts) == by_hand.rows(alerts) != []
    assert desk.run().outcome.computed == 0
    assert list(store.folder.glob(f"risk/{killed_transaction:08d}-*")) == []
