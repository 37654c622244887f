"""Writes the docs pages that come from the source: `make docs`.

Each module `page_*.py` here has a `PAGES` dict, from a file name under docs/ to the function that gives its text.
"""

import importlib
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def pages():
    modules = sorted(path.stem for path in Path(__file__).parent.glob("page_*.py"))
    return {name: text for m in modules for name, text in importlib.import_module(f"tests.docs.{m}").PAGES.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text(), encoding="utf-8", newline="\n")
