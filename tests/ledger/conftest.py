from functools import cache

import pytest

from pipeline.ledger import facts, issuing, recognition, review, standings, store
from pipeline.ledger.book import Book
from pipeline.ledger.hash_chain import first_broken_link
from tests.ledger import stories
from tests.ledger.unverified import taken_as_verified


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return [stories.version(number).credit(tmp_path_factory.mktemp("story")) for number in range(3)]


@pytest.fixture
def unverified():
    with taken_as_verified():
        yield


@pytest.fixture
def ledger(tmp_path):
    return tmp_path / "ledger.duckdb"


class Books:
    """Issues into a ledger that is kept in memory. The file has its own tests."""

    def __init__(self, runs, path):
        self.runs, self.path, self.book = runs, path, Book()

    def issue(self, version, project, year=2020, **options):
        return issuing.issue(self.runs[version], self.path, project, year, **options)

    def save(self, path, before, after):
        assert first_broken_link(after.tables) is None
        self.book = Book(after.tables, store.FORMAT_VERSION)
        path.write_bytes(b"........DUCK")
        return []

    @property
    def tonnes(self):
        return self.book.issuances["issued_t"].to_list()


run_claims = cache(standings.run_claims)


@cache
def all_facts(run, protocol):
    return facts.run_facts(run, protocol, run.table("fields"))


def run_facts(run, protocol, names):
    return all_facts(run, protocol).join(names, on=["farm_id", "field_id"], how="semi", maintain_order="left")


@pytest.fixture
def books(runs, ledger, unverified, monkeypatch):
    """Each run is read once for all its stories."""
    books = Books(runs, ledger)
    monkeypatch.setattr(issuing, "run_claims", run_claims)
    for module in (recognition, review):
        monkeypatch.setattr(module, "run_facts", run_facts)
    monkeypatch.setattr(store, "load", lambda path: books.book)
    monkeypatch.setattr(store, "save", books.save)
    return books
