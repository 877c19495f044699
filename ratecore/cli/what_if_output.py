"""What `ratecore what-if` prints: a row for each measure of each trade, and of each portfolio that they change."""

from collections.abc import Iterator, Sequence
from typing import Any

from ratecore.cli.output import print_rows, say
from ratecore.market.factors import RiskClass
from ratecore.risk.assessment import Assessment
from ratecore.risk.limits import LimitState
from ratecore.risk.rules import Rules
from ratecore.risk.stress import StressResult
from ratecore.status import Status
from ratecore.steps.risk.proposal import Proposal, Trial

_COLUMNS = (
    "date", "portfolio", "id", "measure", "before", "after", "change", "limit", "limit_before", "limit_after",
    "currency", "status",
)  # fmt: skip
_Row = dict[str, Any]


def print_proposals(proposals: Sequence[Proposal], trial: Trial, form: str) -> None:
    for proposal in proposals:
        _explain(proposal, proposal.rules)
    trades = [row for proposal in proposals for row in _trade_rows(proposal)]
    portfolios = [row for proposal in proposals for row in _portfolio_rows(proposal, trial)]
    if form != "table":
        print_rows(_COLUMNS, ([row.get(name) for name in _COLUMNS] for row in trades + portfolios), form)
        return
    if not trades:
        names = ("portfolio", "measure", "after", "currency", "status")
        print_rows(
            ("portfolio", "measure", "amount", "currency", "status"),
            ([row[name] for name in names] for row in portfolios),
        )
        return
    pairs = zip(trades[::2], trades[1::2], strict=True)
    values = ([pv["portfolio"], pv["id"], pv["after"], dv01["after"], pv["status"]] for pv, dv01 in pairs)
    print_rows(("portfolio", "id", "pv", "dv01", "status"), values)
    print()
    shown = [name for name in _COLUMNS if name not in ("date", "id") and any(name in row for row in portfolios)]
    print_rows(shown, ([row.get(name) for name in shown] for row in portfolios))


def _explain(proposal: Proposal, rules: Rules) -> None:
    valuation = proposal.after.valuation
    trades, top = valuation.book.trades, valuation.book.trades["portfolio"][0].split("/")[0]
    provisional = ", on provisional prices" if valuation.provisional.any() else ""
    official = f"{rules.official_method} at {100 * rules.official_confidence:g}% over one day"
    say(f"{top} on {valuation.date}{provisional}. VaR and ES are {official}.")
    for name in proposal.portfolios:
        if name not in proposal.before.portfolios:
            say(f"{name} holds nothing on that day, so it is taken as a new portfolio.")
        for check in proposal.after.portfolios[name].limits:
            if check.state is LimitState.BREACH:
                say(f"{name} would be over its {check.limit.measure} limit, at {check.usage:.1%} of it.")
    held = proposal.before.valuation.book.trades
    proposed = zip(trades["portfolio"][proposal.rows], trades["id"][proposal.rows], strict=True)
    if again := set(proposed) & set(zip(held["portfolio"], held["id"], strict=True)):
        say(f"{len(again):,} of the trades, such as {min(again)[1]}, have the id of a position held: they add to it.")
    for row in proposal.rows[~valuation.valued[proposal.rows]].tolist():
        reason = valuation.problems.get(row, "it has matured")
        say(f"{trades['id'][row]} in {trades['portfolio'][row]} cannot be valued: {reason}.")


def _trade_rows(proposal: Proposal) -> Iterator[_Row]:
    valuation = proposal.after.valuation
    trades = valuation.book.trades
    for row in proposal.rows.tolist():
        common = {
            "date": valuation.date,
            "portfolio": trades["portfolio"][row],
            "id": trades["id"][row],
            "currency": valuation.book.currencies[row],
            "status": valuation.status(slice(row, row + 1)) if valuation.valued[row] else Status.NOT_VALUED,
        }
        for measure, after in (("pv", valuation.pv[row]), ("dv01", valuation.dv01[row])):
            yield {**common, "measure": measure, "before": 0.0, "after": after, "change": after}


def _portfolio_rows(proposal: Proposal, trial: Trial) -> Iterator[_Row]:
    for name in proposal.portfolios:
        old, new = proposal.before.portfolios.get(name), proposal.after.portfolios[name]
        before, after = _class_measures(old, new)
        before, after = (_measures(old) if old else {}) | before, _measures(new) | after
        tried = trial.results(new)
        before |= {name: each.pnl for name, each in trial.results(old).items()} if old else {}
        after |= {name: each.pnl for name, each in tried.items()}
        for side, risk in ((before, old), (after, new)):
            side |= {check.limit.measure: check.value for check in (risk.limits if risk else ()) if check.limit.on}
        states = {check.limit.measure: check.state for check in old.limits} if old else {}
        checks = {check.limit.measure: check for check in new.limits}
        for measure, figure in after.items():
            was = before.get(measure, 0.0)
            row = {"date": proposal.after.valuation.date, "portfolio": name, "measure": measure}
            row |= {"before": was, "after": figure, "change": figure - was, "currency": new.portfolio.currency}
            if check := checks.get(measure):
                row |= {"limit": check.limit.amount, "limit_before": states.get(measure), "limit_after": check.state}
            yield row | {"status": check.status if check else _status(new, measure, tried.get(measure))}


def _status(risk: Assessment, measure: str, tried: StressResult | None) -> str:
    if tried:
        return tried.status(risk.portfolio.status)
    if measure == "stress_loss":
        return risk.stress_status
    return risk.official.status if measure.endswith(("var", "es")) else risk.portfolio.status


def _measures(risk: Assessment) -> dict[str, float]:
    official = risk.official
    return {
        "pv": risk.portfolio.pv,
        "dv01": risk.portfolio.dv01,
        "var": official.var,
        "es": official.es,
        "stress_loss": risk.stress_loss,
    }


def _class_measures(old: Assessment | None, new: Assessment) -> tuple[dict[str, float], dict[str, float]]:
    """The VaR of each class alone, before and after, where there is more than one."""
    sides = old.classes if old else {}, new.classes
    classes = [each for each in RiskClass if any(each in side for side in sides)]
    before, after = (
        {f"{each}_var": side[each].var if each in side else 0.0 for each in classes if len(classes) > 1}
        for side in sides
    )
    return before, after
