"""Results that take the place of earlier ones. Only the tables in which a result has changed are written again.

Its rows in the other tables keep their old version, and the new result inherits them. Revisions are gathered and then
compared all at once, since a query costs the same for one as for a thousand.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ratecore.conventions.dates import Flags, Integers
from ratecore.store.schema import schema
from ratecore.store.transaction import Writing

OwnedRows = tuple[pa.Table, NDArray[np.intp]]
"""A table's rows, and for each the place of its result in the batch."""

NO_VERSION = -1
HELD_VERSIONS = """(
    SELECT _version AS result, _version FROM stored.results UNION ALL
    SELECT _version, retired FROM parquet._retired SEMI JOIN stored.results USING (_version)
    WHERE spared IS NOT NULL)"""
"""SQL for each current result's version, beside each version that its rows have."""

_MOST_BYTES = 64 << 20


class Revisions:
    """Of one step, which `writes` these tables."""

    def __init__(self, writing: Writing, writes: Sequence[str]) -> None:
        self._writing, self._writes = writing, writes
        self._earlier: list[Integers] = []
        self._withdrawn: list[Integers] = []
        self._rows: defaultdict[str, list[OwnedRows]] = defaultdict(list)
        self._count = self._bytes = 0

    def withdraw(self, versions: Integers) -> None:
        if len(versions):
            self._withdrawn.append(versions)

    def add(self, earlier: Integers, tables: Mapping[str, OwnedRows]) -> None:
        """`earlier` has the version that each result of a batch replaces, or `NO_VERSION`."""
        if (earlier == NO_VERSION).all():
            versions = self._writing.new_versions(len(earlier))
            for name, (rows, owners) in tables.items():
                self._writing.add_versions(name, rows, versions[owners])
            return
        for name, (rows, owners) in tables.items():
            self._rows[name].append((rows, owners + self._count))
            self._bytes += rows.nbytes
        self._earlier.append(earlier)
        self._count += len(earlier)
        if self._bytes > _MOST_BYTES:
            self.settle()

    def settle(self) -> None:
        """Hand all that has been gathered to the writing."""
        if self._withdrawn:
            self._writing.retire(self._held(np.concatenate(self._withdrawn))["_version"].to_numpy())
        if self._earlier:
            self._revise(np.concatenate(self._earlier), {name: _joined(parts) for name, parts in self._rows.items()})
        self._earlier, self._withdrawn, self._rows, self._count, self._bytes = [], [], defaultdict(list), 0, 0

    def _revise(self, earlier: Integers, tables: dict[str, OwnedRows]) -> None:
        writing, held = self._writing, self._held(earlier)
        versions, is_same = writing.new_versions(len(earlier)), earlier != NO_VERSION
        spared: dict[int, list[str]] = {version: [] for version in held["_version"].to_pylist()}
        for name in self._writes:
            changed, unchanged_versions = self._compare(name, tables.get(name), held, len(earlier))
            is_same &= ~changed
            for version in unchanged_versions.tolist():
                spared[version].append(name)
            if name in tables:
                rows, owners = tables[name]
                tables[name] = rows.filter(changed[owners]), owners[changed[owners]]
        tables["results"] = self._with_sameness(*tables["results"], np.where(is_same, earlier, NO_VERSION))
        writing.supersede(list(spared), versions[held["owner"].to_numpy()], list(spared.values()))
        for name, (rows, owners) in tables.items():
            writing.add_versions(name, rows, versions[owners])

    def _held(self, results: Integers) -> pa.Table:
        """Each version that the rows of these results have, with the result's place among them."""
        sql = f"SELECT owner, _version FROM {HELD_VERSIONS} JOIN given USING (result)"
        given = pa.table({"owner": np.arange(len(results)), "result": results})
        return pa.table(self._writing.snapshot.beside(sql, given=given))

    def _compare(self, table: str, new: OwnedRows | None, held: pa.Table, count: int) -> tuple[Flags, Integers]:
        """Which results have changed in a table, and the versions of the rows that the others have in it."""
        changed, store = np.zeros(count, bool), self._writing.snapshot
        if store.is_empty(table):
            changed[new[1] if new else []] = True
            return changed, np.zeros(0, np.int64)
        row = ", ".join(f'"{column.name}"' for column in schema().tables[table].columns)
        digest, given = f"sum(hash(hash({row}))) AS digest", {"held": held}
        now = "SELECT owner, NULL AS digest FROM held WHERE false"
        if new:
            now, given["given"] = f"SELECT _owner AS owner, {digest} FROM given GROUP BY 1", _owned(*new)
        compared = store.beside(
            f"""SELECT owner, coalesce(was.digest = now.digest, false) AS is_same, coalesce(version, -1) AS version
                FROM (SELECT owner, {digest}, max(_version) AS version
                      FROM stored."{table}" JOIN held USING (_version) GROUP BY 1) AS was
                FULL JOIN ({now}) AS now USING (owner)""",
            **given,
        )
        changed[compared["owner"][~compared["is_same"]]] = True
        return changed, compared["version"][compared["is_same"]]

    def _with_sameness(self, results: pa.Table, owners: NDArray[np.intp], same_as: Integers) -> OwnedRows:
        sql = """SELECT coalesce(same_rows_as, fingerprint) AS fingerprint FROM given
                 JOIN stored.results USING (_version) ORDER BY place"""
        is_same, fingerprints = same_as[owners] != NO_VERSION, np.zeros(len(owners), np.uint64)
        if is_same.any():
            given = pa.table({"place": np.arange(len(owners)), "_version": same_as[owners]})
            fingerprints[is_same] = self._writing.snapshot.beside(sql, given=given)["fingerprint"]
        place = results.column_names.index("same_rows_as")
        return results.set_column(place, "same_rows_as", pa.array(fingerprints, mask=~is_same)), owners


def _joined(parts: list[OwnedRows]) -> OwnedRows:
    return pa.concat_tables(rows for rows, _ in parts), np.concatenate([owners for _, owners in parts])


def _owned(rows: pa.Table, owners: NDArray[np.intp]) -> pa.Table:
    return rows.append_column("_owner", pa.array(owners))
