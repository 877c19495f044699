"""Reading a written report as its reader would: the text of its parts."""

import json
import re
import shutil
from html.parser import HTMLParser

from ratecore.publish.report.parts import anchor_of
from tests.desk import Desk

_VOID = {"meta", "link", "input"}
HOSTILE = (
    "<img src=x onerror=alert(1)>",
    "a</script><script>document.title='taken'<!--notice-->",
    'O\'Brien "A" & Søn',
    "../../escape",
    "=1+1",
    "two\nlines",
    "{{ 7 * 7 }} %{y}",
    "<r><t>rich</t></r>",
)
SHOWN = {name: name.replace("\n", r"\n") for name in HOSTILE}
"""A page writes a line break out."""


class Node:
    def __init__(self, tag="", attributes=()):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def all(self, tag=None, style=None):
        for child in self.children:
            if isinstance(child, Node):
                if tag in (None, child.tag) and (style is None or style in child.styles):
                    yield child
                yield from child.all(tag, style)

    @property
    def styles(self):
        return (self.attributes.get("class") or "").split()

    @property
    def text(self):
        shown = (c if isinstance(c, str) else c.text for c in self.children if getattr(c, "tag", "") != "script")
        return " ".join(" ".join(shown).split())

    @property
    def rows(self):
        return [[cell.text for cell in row.all("td")] for row in self.all("tr") if any(row.all("td"))]

    @property
    def traces(self):
        return {trace["name"]: trace for trace in json.loads(next(self.all("script")).children[0])["data"]}

    def view(self, kind, name):
        return next(view for view in self.all("article") if view.attributes["id"] == anchor_of(kind, name))

    def panel(self, title):
        return next(panel for panel in self.all("section", "panel") if panel.text.startswith(title))

    @property
    def headlines(self):
        return [node.text for node in self.all("p", "headline")]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Node()]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(node := Node(tag, attributes))
        if tag not in _VOID:
            self.open.append(node)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read_page(desk, date=None):
    parser = _Parser()
    parser.feed((desk.root / "reports" / str(date or "") / "index.html").read_text(encoding="utf-8"))
    return next(parser.open[0].all("body"))


def value_of(text):
    """The last figure in a cell."""
    return float(re.findall(r"[−+]?\d[\d,.]*", text)[-1].replace("−", "-").replace(",", ""))


def copy_of(desk, folder):
    return Desk(shutil.copytree(desk.root, folder / "workspace"))
