"""A protocol lives in its folder, and must say all that keeps a wrong tonne out."""

import ast
import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

import pipeline
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Protocol
from schemas import words

ROOT = Path(pipeline.__file__).parent
FOLDERS = [path.parent.name for path in ROOT.glob("protocols/*/__init__.py")]
# A protocol's name, as it is typed or as it begins a table's, and its modules.
NAMED = re.compile(
    "|".join([*(name.replace("-", "[-_]") for name in PROTOCOLS), *(rf"protocols\.{folder}\b" for folder in FOLDERS)])
)
MAY_NAME_ONE = {
    # The commands that only one protocol has.
    *("cli/commands/benchmarks.py", "planning/benchmark_files.py"),
    *("cli/sampling.py", "cli/screens/sample.py", "cli/sample_inputs.py"),
    "planning/mrtn.py",
    # The columns that runs of an older format lack, which no new protocol can have.
    "runs/formats.py",
    # An example of settings, in a message.
    "intake/frames.py",
    # The protocols under which a field may leave and return. One that is not listed refuses it.
}


def names_in(path):
    """The imports and the strings in a module's code that name a protocol."""
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            texts += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            texts += [alias.name for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            texts.append(node.value)
    return [text for text in texts if NAMED.search(text)]


def test_no_other_module_names_a_protocol():
    outside = (path for path in ROOT.rglob("*.py") if not path.is_relative_to(ROOT / "protocols"))
    naming = {path.relative_to(ROOT).as_posix() for path in outside if names_in(path)}
    assert naming - MAY_NAME_ONE == set()
    assert "cli/sampling.py" in naming


def test_every_name_that_an_enrollment_takes_has_a_protocol():
    assert set(words.PROTOCOLS) == set(PROTOCOLS)


@pytest.mark.parametrize(
    "name", ["doubts", "word_columns", "closed_options", "story", "issuance", "farm_shares_faults"]
)
def test_what_keeps_a_wrong_tonne_out_cannot_be_left_unsaid(name):
    said = {field.name: getattr(PROTOCOLS["nerp-2"], field.name) for field in fields(Protocol) if field.name != name}
    with pytest.raises(TypeError, match=name):
        Protocol(**said)


def test_a_protocol_cannot_disown_a_word_that_its_workings_read():
    car = PROTOCOLS["car-nmp"]
    with pytest.raises(ValueError, match=r"reads seasons\.irrigated"):
        replace(car, word_columns=car.word_columns - {"seasons.irrigated"})
