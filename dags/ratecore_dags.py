"""ratecore's Airflow DAGs. Each wakes the next through an asset; the store decides what is due.

    inbox, sweep -> ingest -> curves -> models -> risk -> publish
    clock        -> fetch  -> curves
    clock        -> deadlines

No DAG caps its runs, since max_active_runs strands the events that arrive during one. `conclude` runs however the work
ended, so a failure holds up no later stage; `done` gives the run the work's own state.
"""

import datetime as dt
from typing import Any

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, Asset, AssetOrTimeSchedule, AssetWatcher, CronTriggerTimetable, task

from ratecore.airflow import endings, work
from ratecore.airflow.watcher import InboxTrigger

SETTINGS = work.wiring_settings()
INBOX = Asset("ratecore.inbox", watchers=[AssetWatcher(name="ratecore.inbox", trigger=InboxTrigger())])
INPUTS, CURVES, MODELS, RISK = (Asset(f"ratecore.{name}") for name in ("inputs", "curves", "models", "risk"))


def ratecore_dag(name: str, schedule: Any, description: str) -> DAG:
    return DAG(
        f"ratecore_{name}",
        description=description,
        schedule=schedule,
        catchup=False,
        is_paused_upon_creation=False,
        max_active_runs=1000,
        tags={"ratecore"},
        default_args={
            "retries": 2,
            "retry_delay": dt.timedelta(seconds=10),
            "execution_timeout": dt.timedelta(hours=6),
        },
    )


def cron(line: str) -> CronTriggerTimetable:
    return CronTriggerTimetable(line, timezone="UTC")


def done() -> EmptyOperator:
    return EmptyOperator(task_id="done", trigger_rule="none_failed")


def single_task(name: str, job: Any, outlet: Asset | None = None) -> None:
    """With no outlet nothing follows, so `conclude` is needed only after a failure, and sends the alert itself."""

    @task(task_id=name, max_active_tis_per_dag=1)
    def perform() -> None:
        endings.perform(job)

    @task(trigger_rule="all_done" if outlet else "one_failed", outlets=[outlet] if outlet else [])
    def conclude() -> None:
        endings.conclude(name, last=outlet is None)

    performed, concluded = perform(), conclude()
    performed >> concluded
    [performed, concluded] >> done()


def mapped_stage(stage: str, outlet: Asset) -> None:
    @task
    def plan() -> list[work.Batch]:
        return endings.plan(stage)

    @task(map_index_template="{{ subjects | default(ti.map_index) }}")
    def compute(batch: work.Batch) -> None:
        endings.compute(stage, batch)

    @task(trigger_rule="all_done", outlets=[outlet])
    def conclude() -> None:
        endings.conclude_stage(stage)

    computed, concluded = compute.expand(batch=plan()), conclude()
    computed >> concluded
    [computed, concluded] >> done()


WOKEN_OR_SWEPT = AssetOrTimeSchedule(timetable=cron(SETTINGS.airflow.sweep_schedule), assets=INBOX)
FETCH_SCHEDULE = cron(SETTINGS.airflow.fetch_schedule) if SETTINGS.fetch.ids else None

with ratecore_dag("ingest", WOKEN_OR_SWEPT, "Take in the inbox and check its data."):
    single_task("ingest", work.ingest, INPUTS)

with ratecore_dag("fetch", FETCH_SCHEDULE, "Download the ids under [fetch]."):
    single_task("fetch", work.fetch, INPUTS)

with ratecore_dag("curves", [INPUTS], "Build each curve."):
    mapped_stage("curves", CURVES)

with ratecore_dag("models", [CURVES], "Update the models of each curve and series."):
    mapped_stage("models", MODELS)

with ratecore_dag("risk", [MODELS], "Value and backtest the portfolios, in batches."):
    mapped_stage("risk", RISK)

with ratecore_dag("publish", [RISK], "Write the report, send alerts and compact the store."):
    single_task("publish", work.publish)

with ratecore_dag("deadlines", cron(SETTINGS.airflow.deadline_schedule), "Look for prices that have not come."):
    single_task("deadlines", work.deadlines)
