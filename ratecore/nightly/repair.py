"""Mending a damaged store in place: a lost manifest from its spare, and lost results by making them due again."""

from ratecore.errors import RatecoreError
from ratecore.ingest.journal import read_journal, stored_entries, write_journal
from ratecore.nightly.task_alerts import check_store
from ratecore.pipeline.revisions import HELD_VERSIONS
from ratecore.steps.stages import STAGES, STEPS
from ratecore.store.layers import SERIAL_BITS
from ratecore.store.manifest import DamagedStore, DataFile, Files, read_manifest, write_manifest
from ratecore.store.snapshot import Snapshot
from ratecore.store.store import Store
from ratecore.store.transaction import reserved_number, transaction
from ratecore.text import count
from ratecore.workspace import Workspace

_RESULTS = {table for step in STEPS for table in step.writes}
_RECOMPUTABLE = {*_RESULTS, "results", "_alerts", "alert_deliveries", "_watched_until"}
_REBUILD = "Restore it from a backup, or make a new workspace from the archive with `ratecore rebuild DIR`."


def repair(workspace: Workspace) -> list[str]:
    """Returns a line for each thing done. If anything is lost that cannot be computed, it raises and drops nothing."""
    done = _mend_manifest(workspace.store)
    workspace = Workspace.open(workspace.root)
    store = workspace.store
    with store.lock("compaction"):
        files = store.manifest().files
        lost = {
            table: own
            for table, listed in files.items()
            if (own := [file for file in listed if file.fault(store.folder)])
        }
        for table in sorted(lost.keys() - _RECOMPUTABLE):
            raise RatecoreError(
                f"{lost[table][0].fault(store.folder)}, and what it held cannot be computed. {_REBUILD}"
            )
        if lost:
            due = _make_due(store, _without(files, lost), set(lost))
            with reserved_number(store) as number, store.lock("commit"):
                manifest = store.manifest()
                store.publish(manifest.listing(_without(manifest.files, lost), number))
            dropped = count(sum(map(len, lost.values())), "lost file")
            done.append(
                f"Dropped {dropped} of {', '.join(lost)}, with any superseded figures in them. The next run computes "
                f"{count(due, 'result')} again; give it the --from of your backfill if that had one."
            )
    write_journal(workspace)
    with store.snapshot() as snapshot:
        if unknown := len(read_journal(workspace)) - len(stored_entries(snapshot)):
            done.append(
                f"The store lacks {unknown:,} of the journal's entries. `ratecore rebuild DIR` applies them all."
            )
    if faults := check_store(workspace, by_content=True)[1]:
        raise RatecoreError("\n".join([*done, *faults]))
    return done


def _mend_manifest(store: Store) -> list[str]:
    try:
        store.manifest()
    except DamagedStore as fault:
        try:
            spare = read_manifest(store.folder, spare=True)
        except DamagedStore:
            raise RatecoreError(
                f"{str(fault).partition('. Restore')[0]}, and there is no sound spare. {_REBUILD}"
            ) from None
        with store.lock("commit"):
            write_manifest(store.folder, spare)
        return [f"Restored the manifest from its spare, as of {spare.committed_at} UTC."]
    return []


def _without(files: Files, lost: dict[str, list[DataFile]]) -> Files:
    return {table: tuple(file for file in listed if file not in lost.get(table, ())) for table, listed in files.items()}


def _make_due(store: Store, sound: Files, tables: set[str]) -> int:
    """Retire each result that may have had rows in a lost file. One result's rows of a table are all in one file."""
    queries = []
    for table in tables & {*_RESULTS, "_alerts"}:
        steps = [step.name for step in STEPS if table in step.writes or table == "_alerts"]
        queries.append(
            f"""SELECT _version FROM {HELD_VERSIONS}
                WHERE result IN (SELECT _version FROM stored.results WHERE step IN {steps})
                AND result NOT IN (SELECT result FROM {HELD_VERSIONS} SEMI JOIN stored.{table} USING (_version))"""
        )
    if "results" in tables:
        of_stages = f"_version >> {SERIAL_BITS} IN (SELECT id FROM stored.runs WHERE stage IN {STAGES})"
        for table, where in {**dict.fromkeys(_RESULTS, "true"), "_alerts": of_stages}.items():
            queries.append(
                f"SELECT _version FROM stored.{table} ANTI JOIN {HELD_VERSIONS} USING (_version) WHERE {where}"
            )
    with Snapshot(store.folder, sound) as snapshot, transaction(store, "repair") as writing:
        versions = {
            version
            for sql in queries
            for version in snapshot.columns(f"SELECT DISTINCT * FROM ({sql})")["_version"].tolist()
        }
        writing.retire(sorted(versions))
    return len(versions)
