"""A row's type, from the names that systems give to instruments, and features that no product honours."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ratecore.conventions.dates import Texts
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.own.positions.export import NAME, TYPE, Export, keys_in
from ratecore.ingest.readers.records import shown
from ratecore.ingest.readers.tabular.dates import plain
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.table import key_of
from ratecore.products.registry import PRODUCTS

# Words that say no more than that it is debt. A name made of these alone is a bond.
_DEBT = keys_in(
    "u, s, us, usa, uk, t, ust, government, governments, govt, gov, gvt, treasury, treasuries, tsy, sovereign, "
    "corporate, corporates, corp, agency, agencies, supranational, municipal, muni, debt, debts, fixed, rate, income, "
    "coupon, bond, bonds, note, notes, notesbonds, tnote, tbond, gilt, gilts, conventional, nominal, bund, oat, btp, "
    "jgb, tes, ntnf, senior, bullet, straight, plain, vanilla, mtn, medium, term, domestic, global, security, "
    "securities, investment, grade, high, yield, bono, bonos, and"
)
_PRODUCT_NAMES = words.by_key(
    {
        "zero": "zero, zeros, bill, bills, tbill, tbills, strip, strips, zcb, discount, ltn, commercial paper, cp",
        "floater": "floater, floaters, lft, floating, float, frn, frns, variable",
        "swap": "swap, swaps, irs, ois, interest swap, ir swap, ois swap, overnight index swap, overnight indexed swap",
        "deposit": "deposit, deposits, depo, time deposit, money market deposit, mm deposit",
        "cash": "cash, currency, cash balance, money market, money market fund, cash equivalent, cash equivalents",
        "di_future": "di1, di future, di futures",
        "fra": "fras, forward agreement",
        "fx_forward": "fx forwards, fx fwd, fx outright, currency forward, ndf, non deliverable forward",
        "cap": "caps, interest cap",
        "floor": "floors, interest floor",
    }
)
_LINKER = "inflation_linked_bond"
_BY_PATTERN = {
    "inflation_swap": r"(?:inflation|cpi|rpi|uvr)\b.*\bswaps?|zcis",
    _LINKER: r"tips|tii|inflation|linkers?|(?:index|cpi|rpi)[ -]linked|ilb|ntn ?b|uvr",
    "mortgage_bond": r"c?mbs|rmbs|cmo|mortgages?|mortpass|pass ?through|tba|securiti[sz]ed",
    "asset_backed_bond": r"abs|asset backed|clo|cdo",
    "callable_bond": r"(?<!non )(?<!not )callable|putt?able",
    "convertible_bond": r"convertibles?|coco",
    "perpetual_bond": r"perpetual|perp",
    "step_up_bond": r"step(?: ?up)?|pik|fixed to float(?:ing)?",
    "bermudan_swaption": r"(?:bermudan?|american) swaptions?",
    "swaption": r"swaptions?",
    "futures_option": r"futures? options?|options? on\b.*\bfutures?",
    "future": r"futures?",
    "reverse_repo": r"rev(?:erse)? ?(?:repos?|repurchase)|rrp",
    "repo": r"repos?|repurchase",
    "equity": r"equity|equities|stock|preferred",
}
# Only what no issuer is called.
_IN_A_NAME = re.compile(
    r"\(cpi\)|\b(?:tips|tii|inflation[ -](?:linked|indexed|protected)|index[ -]linked|mortpass|frn|floating rate)\b"
)
_COUPON_TYPE = "coupon type, cpn type, cpn typ, rate type, interest type"
_CALLABLE, _PUTTABLE = "callable, is callable, call flag", "puttable, putable, is puttable"
_FLAGS = (
    "convertible, is convertible, perpetual, inflation linked, index linked, is inflation linked, defaulted, in default"
)
_SINKING = "sinkable, is sinkable, sinking fund, amortising, amortizing"
_DETAILS = "coupon schedule, step up date, step up coupon, cap, cap rate, coupon cap, coupon floor"
_RATIOS = "leverage, multiplier, gearing"


class Kind(NamedTuple):
    name: str
    is_known: bool  # as a product, or as something that cannot be valued
    is_broad: bool = False  # such as "Government": any other column may say more


def kind_of(cell: Cell) -> Kind:
    parts = re.findall(r"[^\W_]+", plain(str(cell)))
    name = "_".join(parts)[:60]
    if name in PRODUCTS:
        return Kind(name, True)
    telling = "".join(part for part in parts if part not in _DEBT)
    if "".join(parts) in _DEBT or (parts and not telling):
        return Kind("bond", True, is_broad=True)
    if product := _PRODUCT_NAMES.get(telling):
        return Kind(product, True)
    named = [kind for kind, pattern in _BY_PATTERN.items() if re.search(rf"\b(?:{pattern})\b", " ".join(parts))]
    return Kind(named[0], True) if named else Kind(name or str(cell), False)


def read_types(export: Export) -> Texts:
    """None where the file does not say. Every column that may hold a type is heard, so that none can hide a linker."""
    everywhere, keys = np.ones(len(export), bool), export.keys
    named = export.headings(TYPE) if any(key in keys for key in keys_in(f"type,{TYPE.spellings}")) else []
    vague = [] if "type" in export.table.renamed else export.named(keys_in(TYPE.vague))
    groups = named, vague, export.named(keys_in(_COUPON_TYPE)), export.headings(NAME)
    columns = [
        export.words(heading, everywhere, _in_name if group is groups[3] else kind_of)
        for group in groups
        for heading in group
    ]
    ends, verdicts = np.cumsum([0, *map(len, groups)]), {}
    for heard in set(zip(*columns, strict=True)):
        verdicts[heard] = _verdict(*([kind for kind in heard[ends[at] : ends[at + 1]] if kind] for at in range(4)))
    types = np.full(len(export), None)
    for row, kinds in enumerate(zip(*columns, strict=True)):
        types[row], problem = verdicts[kinds]
        if problem:
            export.problems.setdefault(row, problem)
    for heading, column in zip(named, columns, strict=False):
        export.take(heading, "type", np.array([bool(kind and kind.is_known) for kind in column]) | (len(named) == 1))
    for heading in [] if named else vague[:1]:
        export.take(heading, "type")
    return types


def _in_name(cell: Cell) -> Kind | None:
    found = _IN_A_NAME.search(str(cell).lower())
    return found and kind_of("inflation" if "(" in found[0] or "inflation" in found[0] else found[0])


def _verdict(named: list[Kind], vague: list[Kind], coupon: list[Kind], in_name: list[Kind]) -> tuple[str | None, str]:
    """The type, and what is wrong if the columns disagree."""
    heard = [kind for kind in named if kind.is_known] or named
    if not heard:
        heard = [kind for kind in vague if kind.is_known][:1] or vague[:1]
    if all(kind.name in ("bond", "zero", "floater") for kind in heard):
        heard += [kind for kind in vague if kind.name in _BY_PATTERN and kind.name != "equity"]
        heard += coupon + in_name
    precise = list(dict.fromkeys(kind.name for kind in heard if not kind.is_broad))
    if "future" in precise and set(precise) & {"rate_future", "bond_future", "di_future"}:
        precise.remove("future")
    if unvalued := [name for name in precise if name not in PRODUCTS]:
        return unvalued[0], ""
    for special in (_LINKER, "callable_bond"):
        if special in precise and set(precise) <= {special, "bond"}:
            return special, ""
    if len(precise) > 1 and set(precise) != {"bond", "zero"}:
        return precise[0], f"its columns call it both {precise[0]} and {precise[1]}"
    return next(iter(precise or [kind.name for kind in heard]), None), ""


def fault_features(export: Export, types: Texts, terms: Mapping[str, np.ndarray]) -> None:
    """Columns that are no terms of ours, but show that a row is more than its terms say. They stay tags."""
    everywhere, valuable = np.ones(len(export), bool), np.array([kind is None or kind in PRODUCTS for kind in types])
    amortises, calls, puts = (
        np.not_equal(terms[name], np.array(None)) for name in ("amortisation", "call_schedule", "put_schedule")
    )
    for headings, rows, is_plain in (
        (_CALLABLE, ~calls & np.isnat(terms["call_date"]), _says_no),
        (_PUTTABLE, ~puts & np.isnat(terms["put_date"]), _says_no),
        (_FLAGS, everywhere, _says_no),
        (_SINKING, ~amortises, _says_no),
        (_DETAILS, ~np.isin(types, ["cap", "collar"]), _says_no),
        ("inflation compensation", ~np.isin(types, np.array([_LINKER, None])), _says_no),
        (_RATIOS, ~np.isin(types, ["di_future", "idi_option"]), lambda cell: _says_no(cell) or _is_one(cell)),
    ):
        for heading in export.named(keys_in(headings)):
            special = rows & valuable & export.left(heading) & ~export.table.column(heading).where(is_plain)
            export.fault_cells(heading, special, "is a term that its type cannot honour")
    for heading in export.named(keys_in("yield to call pct, yield to call, ytc, ytc pct")):
        if count := np.count_nonzero(export.stated(heading)):
            export.table.hints.note(
                f"{count:,} rows have a {shown(heading)}. Without a call_date, each is valued to maturity."
            )


def _says_no(cell: Cell) -> bool:
    return key_of(cell).strip("0.") in ("", "n", "no", "f", "false", "none")


def _is_one(cell: Cell) -> bool:
    return bool(re.fullmatch(r"1(?:[.,]0*)?", str(cell)))
