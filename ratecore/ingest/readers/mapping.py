"""A layout from the settings, laid over a table so that it looks like one of ours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratecore.ingest.readers.records import Hints, Unreadable
from ratecore.ingest.readers.tabular.grid import Cell, Column, Row
from ratecore.ingest.readers.tabular.table import Table, key_of
from ratecore.settings.layouts import LayoutSettings


@dataclass(frozen=True)
class Mapped:
    name: str
    settings: LayoutSettings

    @staticmethod
    def of(keys: Sequence[str], hints: Hints) -> "Mapped | None":
        """The layout that this header has; of several, the one that names the most headings."""
        sizes = {}
        for name, layout in hints.layouts.items():
            if (wanted := set(map(key_of, (*layout.columns.values(), *layout.match)))) <= set(keys):
                sizes[name] = len(wanted)
        best = [name for name, size in sizes.items() if size == max(sizes.values())]
        if len(best) > 1:
            raise Unreadable(f"the header fits the layouts {' and '.join(best)}; tell them apart with `match`")
        return Mapped(best[0], hints.layouts[best[0]]) if best else None

    def headings(self, header: Row) -> list[Cell]:
        """Ours for theirs. One that must not be taken for ours is set aside under a heading that no reader knows."""
        ours = {key_of(theirs): name for name, theirs in self.settings.columns.items()}
        aside = set(map(key_of, (*self.settings.tags, *self.settings.columns)))
        return [ours.get(key_of(cell)) or (f"tag {cell}" if key_of(cell) in aside else cell) for cell in header]

    def applied(self, table: Table, header: Row) -> Table:
        """`table` has our headings, and `header` is the file's."""
        settings, hints = self.settings, table.hints
        hints.note(f"It is read by the layout {self.name} in the settings.")
        hints = replace(
            hints, date_order=hints.date_order or settings.date_order, decimal=hints.decimal or settings.decimal
        )
        renamed = {
            ours: str(theirs).strip()
            for ours, theirs in zip(table.headings, header, strict=False)
            if ours != str(theirs)
        }
        scales = {key_of(name): scale for name, scale in settings.scales.items()}
        table = replace(table, hints=hints, renamed=renamed, scales=scales)
        for name in {*settings.values, *settings.scales} - settings.constants.keys():
            if name not in table:
                raise Unreadable(
                    f"the layout {self.name} has values or a scale for {name}; name its column in `columns`"
                )
        for name, words in settings.values.items():
            ours, column = {_word(theirs): word for theirs, word in words.items()}, table.column(name)
            table = table.with_column(
                name, Column([ours.get(_word(cell), cell) for cell in column.cells], column.codes)
            )
        for name, constant in settings.constants.items():
            column = table.column(name)
            codes = np.where(column.filled(), column.codes, len(column.cells)).astype(np.int32)
            table = table.with_column(name, Column([*column.cells, constant], codes).compact())
        return table


def _word(cell: Cell) -> str:
    return str(cell).removesuffix(".0").strip().casefold()
