"""Pages as HTML. All text is escaped, and a page may run no script but plotly and its own."""

import base64
import datetime as dt
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ratecore.publish.report import queries
from ratecore.publish.report.answers import Answer
from ratecore.publish.report.curve import curve_views
from ratecore.publish.report.day import Day
from ratecore.publish.report.figures import long_date, short_date
from ratecore.publish.report.holdings import holdings_views
from ratecore.publish.report.overview import overview
from ratecore.publish.report.parts import PROVISIONAL, failed_view
from ratecore.publish.report.portfolio import portfolio_views
from ratecore.publish.report.record import signatures
from ratecore.publish.report.register import Written
from ratecore.publish.report.regulation import regulation_views
from ratecore.publish.report.series import series_views
from ratecore.shipped import VERSION
from ratecore.text import printable

_TEMPLATES = Path(__file__).with_name("templates")


def _visible(value: Any) -> Any:
    return printable(value) if type(value) is str and not value.isprintable() else value


def _with_code(text: str) -> Markup:
    """Commands in backquotes are set as code."""
    return Markup(re.sub(r"`(ratecore [^`]*)`", r"<code>\1</code>", str(escape(printable(text)))))


def _css_text(text: str) -> str:
    """The inside of a CSS string, in which nothing can end the string or its element."""
    return re.sub(r"[^A-Za-z0-9 ]", lambda match: f"\\{ord(match[0]):06x} ", printable(text))


_STYLE, _SCRIPT = ((_TEMPLATES / name).read_text(encoding="utf-8") for name in ("report.css", "report.js"))
_JINJA = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_TEMPLATES),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_visible,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_JINJA.policies["json.dumps_function"] = json.dumps
_JINJA.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_JINJA.filters |= {"with_code": _with_code, "css_text": _css_text, "long_date": long_date, "short_date": short_date}
_JINJA.globals |= {"style": Markup(_STYLE), "script": Markup(_SCRIPT), "version": VERSION, "PROVISIONAL": PROVISIONAL}
_JINJA.globals["script_hash"] = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()


def render_body(day: Day, answers: Sequence[Answer]) -> Markup:
    groups = {
        title: day.section(title, partial(views, day), lambda *failure: [failed_view("group", *failure)])
        for title, views in (
            ("Portfolios", portfolio_views),
            ("Holdings", holdings_views),
            ("Regulation", regulation_views),
            ("Curves", curve_views),
            ("Series", series_views),
        )
    }
    template, signed = (
        _JINJA.get_template("day.html"),
        day.section("Sign-off", partial(signatures, day), lambda _, why: [why]),
    )
    early = day.section("Provisional prices", partial(_provisional, day), lambda *_: [])
    return Markup(
        template.render(answers=answers, exhibits=overview(day), groups=groups, signatures=signed, early=early)
    )


def _provisional(day: Day) -> list[str]:
    """The curves whose prices are not closes; or else the trees that rest on some."""
    curves = [row.curve for row in day.all(queries.CURVES) if row.provisional]
    rows = (row for query in (queries.TOTALS, queries.PNL) for row in day.all(query))
    return curves or sorted({row.portfolio for row in rows if row.provisional and row.parent is None})


def render_page(body: Markup, label: str, date: dt.date | None, now: dt.datetime, root: str, workbook: str) -> str:
    """`root` leads from the page's folder to reports/."""
    template = _JINJA.get_template("page.html")
    return template.render(body=body, label=label, date=date, now=now, root=root, workbook=workbook, title=None)


def render_dates(label: str, dates: Sequence[dt.date], pages: Mapping[dt.date, Written], now: dt.datetime) -> str:
    unwritten = [date for date in dates if date not in pages]
    page = _JINJA.get_template("dates.html").render
    return page(pages=pages, unwritten=unwritten, label=label, date=None, now=now, root="", workbook="", title="Dates")


def mark_outdated(page: str, date: dt.date, workbook: str, renamed: str) -> str:
    """Put a notice in a page that is already written, and point it at its renamed workbook."""
    notice = _JINJA.get_template("outdated.html").render(date=date)
    return page.replace("<!--notice-->", notice, 1).replace(f'href="{workbook}"', f'href="{renamed}"', 1)
