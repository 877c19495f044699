"""Checking the store against its manifest, and the archive against the store."""

from pathlib import Path

from ratecore.store.manifest import DamagedStore, DataFile
from ratecore.store.store import Store


def verify(store: Store, root: Path) -> tuple[int, list[str]]:
    """The number of files checked, and what is wrong with any. Archived files are named from `root`."""
    files = [(store.folder, file) for listed in store.manifest().files.values() for file in listed]
    faults = []
    try:
        with store.snapshot() as snapshot:
            kept = snapshot.rows("SELECT DISTINCT kept_as, kept_sha256 FROM files WHERE status = 'accepted' ORDER BY 1")
        files += [(root, DataFile(name, 0, sha256)) for name, sha256 in kept]
    except DamagedStore as fault:
        faults.append(str(fault))
    for folder, file in files:
        try:
            file.check(folder)
        except DamagedStore as fault:
            faults.append(str(fault))
    return len(files), list(dict.fromkeys(faults))
