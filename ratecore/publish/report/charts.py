"""Charts as the plain data that plotly.js draws. The page's script adds the shared look.

A trace without `x` takes that of the first, which keeps a page of many portfolios small.
"""

import datetime as dt
import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ratecore.text import printable

Trace = dict[str, Any]
INK, BLUE, PALE_BLUE, TEAL, AMBER, RED, GREY = (
    "#1d2733", "#24599e", "#9db7d9", "#12857a", "#c9780c", "#c0271b", "#8792a0",
)  # fmt: skip
SERIES_COLOURS = (BLUE, TEAL, AMBER, GREY)
_DAY, _MILLISECOND = dt.timedelta(days=1), dt.timedelta(milliseconds=1)  # plotly measures a date axis in milliseconds
_SHORT_SPAN, _MOST_TICKS = 14 * _DAY, 5


def scaled(values: Iterable[float | None], scale: float = 1, decimals: int = 4) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else round(float(v) * scale, decimals) for v in values]


def in_percent(values: Iterable[float | None]) -> list[float | None]:
    return scaled(values, 100)


def _trace(name: str, x: Sequence[Any] | None, y: Sequence[Any], **more: Any) -> Trace:
    return {"name": name, "y": y, **({} if x is None else {"x": x}), **more}


def line(name: str, x: Sequence[Any] | None, y: Sequence[Any], colour: str, dash: str = "solid") -> Trace:
    mode = "lines" if sum(value is not None for value in y) > 1 else "markers"
    return _trace(name, x, y, mode=mode, line={"color": colour, "width": 1.6, "dash": dash})


def dots(
    name: str,
    x: Sequence[Any] | None,
    y: Sequence[Any],
    colour: str,
    symbol: str = "circle",
    size: int = 5,
    labels: Iterable[str] = (),
) -> Trace:
    """plotly reads some HTML in a label, so users' text is escaped."""
    text = [html.escape(printable(label), quote=False) for label in labels]
    marker = {"color": colour, "size": size, "symbol": symbol}
    return _trace(name, x, y, mode="markers", marker=marker, **({"text": text} if text else {}))


def daily_columns(name: str, dates: Sequence[Any], y: Sequence[Any], colour: str) -> Trace:
    """A lone column has no neighbour to take its width from."""
    width = {"width": 0.9 * _DAY / _MILLISECOND} if len(dates) == 1 else {}
    return _trace(name, dates, y, type="bar", marker={"color": colour, "line": {"width": 0}}, **width)


def band(name: str, x: Sequence[Any] | None, low: Sequence[Any], high: Sequence[Any]) -> list[Trace]:
    edge = {"mode": "lines", "line": {"width": 0, "color": PALE_BLUE}}
    return [
        _trace("Lower limit", x, low, showlegend=False, **edge),
        _trace(name, x, high, fill="tonexty", fillcolor="rgba(36,89,158,0.13)", **edge),
    ]


def chart(traces: Iterable[Trace], x_title: str | None, y_title: str, y_format: str = ".2f") -> dict[str, Any]:
    """With no `x_title` the axis holds dates."""
    drawn = [trace for trace in traces if trace["y"]]
    return {
        "data": drawn,
        "layout": {
            "xaxis": {"title": {"text": x_title}} if x_title else _date_axis(drawn),
            "yaxis": {"title": {"text": y_title}, "hoverformat": y_format},
            "hovermode": "closest" if x_title else "x unified",
        },
    }


def _date_axis(traces: Sequence[Trace]) -> dict[str, Any]:
    """Over a few days, plotly would put hours on it."""
    axis: dict[str, Any] = {"type": "date", "hoverformat": "%-d %b %Y"}
    ends = [dt.date.fromisoformat(str(end(trace["x"]))) for trace in traces if "x" in trace for end in (min, max)]
    if ends and (span := max(ends) - min(ends)) < _SHORT_SPAN:
        step = (span.days // _MOST_TICKS + 1) * _DAY
        axis |= {"range": [str(min(ends) - _DAY), str(max(ends) + _DAY)], "dtick": step / _MILLISECOND}
    return axis
