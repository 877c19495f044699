"""Direction. A word such as buy or pay gives an amount its sign, and each product says which sign that is."""

from functools import partial

import numpy as np

from ratecore.conventions.dates import Floats, Texts
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.own.positions.export import Export, Headings, keys_in
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.table import key_of
from ratecore.products.product import Product
from ratecore.products.registry import PRODUCTS

SIDE = Headings(
    "side",
    "direction, dir, sign, trade side, position side, trade direction, buy/sell, sell/buy, b/s, buy or sell, "
    "buy/sell flag, buy/sell indicator, bought/sold, long/short, short/long, l/s, long or short, long/short flag, "
    "long/short indicator, pay/receive, receive/pay, pay/rec, rec/pay, pay/rcv, p/r, pay or receive, payer/receiver, "
    "pay/receive fixed, pay/rec fixed, fixed pay/receive, fixed pay/rec, fixed leg, fixed leg direction, borrow/lend, "
    "lend/borrow, asset/liability, compra/venda, compra/venta",
)
_BY_CONTENT = "position, position type, action, transaction, transaction type, trade type, type, deal type"
_NEGATIVE = {"sell", "short", "pay", "borrow"}


def signed(export: Export, types: Texts, amounts: Floats) -> Floats:
    headings = export.headings(SIDE)
    if "side" not in export.table.renamed:
        headings += [each for each in export.named(keys_in(_BY_CONTENT)) if _holds_directions(export, each)]
    signs, everywhere = np.zeros(len(export)), np.ones(len(export), bool)
    for heading in headings:
        export.take(heading, "side")
        stated = export.words(heading, everywhere, partial(words.sides, heading=heading))
        cases = list(zip(types, stated, amounts < 0, strict=True))
        verdicts = {case: _sign(*case) for case in set(cases)}
        own, reasons = (np.array(part) for part in zip(*map(verdicts.__getitem__, cases), strict=True))
        for reason in set(reasons) - {""}:
            export.fault_cells(heading, reasons == reason, reason)
        export.fault_cells(heading, own * signs < 0, "contradicts another of its directions")
        signs = np.where(own, own, signs)
    return np.where(signs, signs * np.abs(amounts), amounts)


def fault_unread_directions(export: Export, amounts: Floats) -> None:
    """Under a heading that we do not know, long and short may also be words for maturities. So nothing is guessed."""
    for heading in export.table.headings if not export.headings(SIDE) else ():
        is_ours = heading not in export.table.renamed and export.keys.count(key_of(heading)) == 1
        if is_ours and _holds_directions(export, heading):
            column = export.table.column(heading)
            if all(len(str(cell)) < 2 for cell in column.cells) and not {"s", "p"} & set(map(key_of, column.cells)):
                continue  # such as a rating of B
            negative = column.where(lambda cell: bool(_NEGATIVE & _directions(cell)) and key_of(cell) != "b")
            advice = "looks like a direction. In a layout in the settings, map that column to side or list it in tags"
            export.fault_cells(heading, negative & export.left(heading) & (amounts > 0), advice)


def fault_unsigned_repos(export: Export, types: Texts, amounts: Floats) -> None:
    """We count cash lent as positive. But a file that tells repo from reverse repo means cash borrowed by the first."""
    if (types == "reverse_repo").any() and not export.headings(SIDE):
        text = "beside reverse repos, a repo may mean cash borrowed. Give it a side, or a negative notional"
        export.fault((types == "repo") & (amounts > 0), text)


def _sign(kind: str | None, directions: tuple[str, ...] | None, is_negative: bool) -> tuple[int, str]:
    """0 if none is given, or with the rest of a sentence if none can be."""
    if directions is None:
        return 0, ""
    sides = PRODUCTS[kind].sides if kind in PRODUCTS else Product.sides
    known = [direction for direction in directions if direction in sides]
    if len(signs := {sides[direction] for direction in known}) != 1:
        if kind is not None and kind not in PRODUCTS:
            return 0, ""
        return 0, f"is no direction of a {kind or 'security'}; use one of {', '.join(sides)}"
    sign = signs.pop()
    if is_negative and (sign > 0 or not _NEGATIVE & set(known)):
        return 0, "contradicts its negative amount"
    return sign, ""


def _holds_directions(export: Export, heading: str) -> bool:
    cells = export.table.masked(heading, export.left(heading)).cells if heading else []
    stated = [cell for cell in cells if cell != ""]
    return bool(stated) and all(map(_directions, stated))


def _directions(cell: Cell) -> set[str]:
    """A number is not taken for one."""
    try:
        return set(words.sides(cell, "")) if str(cell)[:1].isalpha() else set()
    except ValueError:
        return set()
