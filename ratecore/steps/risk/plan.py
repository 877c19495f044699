"""The days on which a top-level portfolio is valued, and a fingerprint of all that each day's results rest on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import Flags
from ratecore.ingest import inputs
from ratecore.pipeline.canonical import digest_of
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes, as_dates
from ratecore.risk.rules import Rules
from ratecore.steps.risk.extras import LOADERS, extra_for
from ratecore.steps.risk.snapshots import Snapshots, all_snapshots
from ratecore.steps.undeclared import covariance_fingerprints, curve_digests

_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Plan:
    """`previous` is, for each date, the last earlier one on which a held curve was built, or NaT."""

    dates: Dates
    previous: Dates
    has_market: Flags


def rules_for(context: Context, top: str) -> Rules:
    """With this tree's limits only, so that another's limit makes nothing here stale."""
    rules = context.settings.risk.rules
    return replace(rules, limits={name: each for name, each in rules.limits.items() if name.split("/")[0] == top})


def plan_of(context: Context, top: str) -> Plan:
    return context.once(("risk plan", top), lambda: _plan(context, all_snapshots(context)[top]))


def fingerprints(context: Context, top: str) -> Digests:
    """A day rests on its own inputs and on those of the previous day, whose risk it works out again."""
    plan, rules = plan_of(context, top), rules_for(context, top)
    snapshots = all_snapshots(context)[top]
    previous = np.where(np.isnat(plan.previous), plan.dates, plan.previous)
    today, before = (np.zeros(len(plan.dates), np.uint64) for _ in range(2))
    for groups, hashes in _dependencies(context, snapshots, plan.dates):
        held, was_held = snapshots.holds(groups, plan.dates), snapshots.holds(groups, previous)
        today += np.where(held | was_held, hashes, np.uint64(0))
        before += np.where(was_held, hashes[plan.dates.searchsorted(previous)], np.uint64(0))
    positions = snapshots.digests(plan.dates), snapshots.digests(previous)
    covariances = _covariances(context, snapshots, rules, plan.dates, previous)
    return Digests.combine(
        plan.dates, digest_of(rules), previous.astype(np.int64), *positions, today, before, covariances
    )


def _plan(context: Context, snapshots: Snapshots) -> Plan:
    """Each curve's trading days from its first to its last, while it is held; and the day after, for the last P&L."""
    built, expected = [as_dates([])], [as_dates([])]
    for curve in snapshots.curves:
        groups, dates = snapshots.curve == curve, curve_digests(context, curve).dates
        if not len(dates) or curve not in context.markets:
            first = snapshots.as_of[groups].min()
            if not any(len(curve_digests(context, other)) for other in set(snapshots.curve[snapshots.holding(first)])):
                expected.append(as_dates([first]))  # with no other day on which the lack would be seen
            continue
        days = np.union1d(dates, context.markets[curve].trading_calendar.business_days(dates[0], dates[-1]))
        held = snapshots.holds(groups, dates)
        built.append(dates[held | np.concatenate([[False], held[:-1]])])
        expected.append(days[snapshots.holds(groups, days)])
    with_market, dates = np.unique(np.concatenate(built)), np.unique(np.concatenate(built + expected))
    previous = np.concatenate([[_NO_DATE], with_market])[with_market.searchsorted(dates)]
    return Plan(dates, previous, np.isin(dates, with_market))


def _dependencies(context: Context, snapshots: Snapshots, dates: Dates) -> Iterator[tuple[Flags, Hashes]]:
    """Groups of trades, and for each date a hash of one thing that they need."""
    for curve in snapshots.curves:
        market = context.markets.get(curve)
        overnight = context.series.get(market.overnight_series or "") if market else None
        history = curve_digests(context, curve).upto(dates)  # stress searches all of it
        quotes = inputs.quotes(context, "bond_quotes", curve).digests.at(dates)
        yield snapshots.curve == curve, Digests.combine(dates, digest_of(market, overnight), history, quotes).values
    for series in sorted(set(snapshots.index_series) & context.series.keys()):
        fixings = inputs.fixings(context, series).digests.upto(dates)
        yield (
            snapshots.index_series == series,
            Digests.combine(dates, digest_of(context.series[series]), fixings).values,
        )
    for kind, curve in sorted(set(zip(snapshots.type, snapshots.curve, strict=True))):
        if kind in LOADERS and curve in context.markets:
            hashes = Digests.combine(dates, digest_of(kind, curve), extra_for(context, kind, curve).digests(dates))
            yield (snapshots.type == kind) & (snapshots.curve == curve), hashes.values


def _covariances(context: Context, snapshots: Snapshots, rules: Rules, dates: Dates, previous: Dates) -> Hashes:
    hashes = np.zeros(len(dates), np.uint64)
    official_only = replace(rules, methods=(rules.official_method,))
    for curve in snapshots.curves if rules.covariances else ():
        groups = snapshots.curve == curve
        for days in (dates, previous) if official_only.covariances else (dates,):
            stored = covariance_fingerprints(context, [curve], last_built(context, (curve,), days))
            hashes += np.where(snapshots.holds(groups, days), stored, np.uint64(0))
    return hashes


def last_built(context: Context, curves: tuple[str, ...], dates: Dates) -> Dates:
    """For each date, the last on or before it on which all these curves were built; itself if there is none."""
    built = curve_digests(context, curves[0]).dates
    for curve in curves[1:]:
        built = np.intersect1d(built, curve_digests(context, curve).dates)
    rows = built.searchsorted(dates, side="right") - 1
    return np.where(rows >= 0, built[rows], dates) if len(built) else dates
