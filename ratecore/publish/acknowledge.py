"""Recording who explained an alert."""

from collections.abc import Sequence

from ratecore.errors import RatecoreError, UsageError
from ratecore.store.transaction import transaction, utc_now
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace


def acknowledge(workspace: Workspace, ids: Sequence[str], note: str, by: str) -> list[str]:
    """Record the note on all the alerts, or on none if one is unknown. Earlier notes are kept. Returns the ids."""
    if not note.strip() or not by.strip():
        raise UsageError("an acknowledgement needs a note and a name, and neither can be blank")
    ids = list(dict.fromkeys(id_.strip().lower() for id_ in ids))
    with transaction(workspace.store, "acknowledge") as writing:
        known = {id_ for (id_,) in writing.snapshot.rows("SELECT id FROM parquet._alerts WHERE id IN ?", [ids])}
        if unknown := [id_ for id_ in ids if id_ not in known]:
            raise RatecoreError(f"there is no alert {unknown[0]!r}; `ratecore alerts --state all` lists the ids")
        texts = {"acknowledged_by": valid_utf8(by), "note": valid_utf8(note)}
        writing.add("alert_acknowledgements", {"id": ids, "acknowledged_at": utc_now(), **texts})
    return ids
