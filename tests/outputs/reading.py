"""Reads outputs back as their users' programs would, and runs a command without starting a process."""

import csv
from functools import cache
from html.parser import HTMLParser
from unittest import mock
from xml.etree.ElementTree import Element, TreeBuilder

from typer import testing

from pipeline.cli.app import app

# typer would build every command anew for each call.
_built_once = cache(testing._get_command)


def invoke(*arguments):
    with mock.patch.object(testing, "_get_command", _built_once):
        return testing.CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def command(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self._tree = TreeBuilder()
        self._tree.start("document", {})
        self.feed(html)
        self.root: Element = self._tree.end("document")

    def handle_starttag(self, tag, attributes):
        self._tree.start(tag, dict(attributes))
        if tag in ("meta", "br"):
            self._tree.end(tag)

    def handle_endtag(self, tag):
        assert self._tree.end(tag).tag == tag

    def handle_data(self, data):
        self._tree.data(data)

    def find(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def text(self, name=None):
        return text_of(self.find(name) if name else self.root.find(".//body"))

    def rows(self, name):
        return [[text_of(cell) for cell in row] for row in self.find(name).iterfind(".//tbody/tr")]

    def queries(self, name):
        return [text_of(code) for code in self.find(name).iterfind(".//code[@class='sql']")]


def text_of(element):
    return " ".join("".join(element.itertext()).split())


def exact_text(cell):
    """Undo the guard against formulas, as an export's README tells its reader to."""
    return cell.removeprefix("'")
