"""A written report, taken apart by parsers that share nothing with its template."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

NAMES = ["<script>alert(1)</script>", "$x^2$", "_first", "=1+1"]


class Page(HTMLParser):
    """`text` is all of the text, `rows` each table row's cells, and `labels` each plot's texts."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.paragraphs, self.labels, self.text = set(), [], [], ""
        self._rows, self._start = [], 0
        self.feed(Path(path).read_text("utf-8"))
        self.rows = {row[0]: row[1:] for row in self._rows}

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag in ("p", "td", "th"):
            self._start = len(self.text)
        elif tag == "tr":
            self._rows.append([])
        elif tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(dict(attrs)["src"].partition(",")[2]))
            self.labels.append([text.text for text in svg.findall(".//{*}text")])

    def handle_endtag(self, tag):
        if tag in ("p", "td", "th"):
            (self.paragraphs if tag == "p" else self._rows[-1]).append(self.text[self._start :])

    def handle_data(self, data):
        self.text += data.replace("\u00a0", " ")
