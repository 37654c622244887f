"""The ledger file: a DuckDB database that is only ever added to."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from pipeline.errors import NitroledgerError

FORMAT_VERSION = 1
_PATIENCE_S = 120
_SCHEMA = f"""
CREATE TABLE ledger_format AS SELECT {FORMAT_VERSION} AS version;
CREATE TABLE issuances (
    issuance INTEGER PRIMARY KEY, issued_at VARCHAR NOT NULL,
    project_id VARCHAR NOT NULL, protocol VARCHAR NOT NULL, year BIGINT NOT NULL, issued_t BIGINT NOT NULL,
    manifest_sha256 VARCHAR NOT NULL, manifest VARCHAR NOT NULL, chain_sha256 VARCHAR NOT NULL
);
CREATE TABLE issued_claims (
    issuance INTEGER NOT NULL, field_id VARCHAR NOT NULL, farm_id VARCHAR NOT NULL, year BIGINT NOT NULL,
    practice VARCHAR NOT NULL, t_co2e DOUBLE NOT NULL, PRIMARY KEY (field_id, year, practice)
);
"""
CLAIM_COLUMNS = ("field_id", "farm_id", "year", "practice", "t_co2e")


class Ledger:
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def issuances(self) -> pl.DataFrame:
        return self._connection.sql("FROM issuances ORDER BY issuance").pl()

    def claims(self) -> pl.DataFrame:
        query = "SELECT c.*, project_id, protocol FROM issued_claims c LEFT JOIN issuances USING (issuance)"
        return self._connection.sql(query).pl()

    def append(
        self, project_id: str, protocol: str, year: int, tonnes: int, claims: pl.DataFrame, manifest: str
    ) -> int:
        """Gives the issuance's number."""
        earlier = self.issuances()
        entry = {
            "issuance": len(earlier) + 1,
            "issued_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "project_id": project_id,
            "protocol": protocol,
            "year": year,
            "issued_t": tonnes,
            "manifest_sha256": hashlib.sha256(manifest.encode()).hexdigest(),
            "manifest": manifest,
        }
        chain = _link(earlier["chain_sha256"][-1] if len(earlier) else "", entry, claims)
        self._connection.execute("INSERT INTO issuances VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [*entry.values(), chain])
        self._connection.register("new_claims", claims.select(CLAIM_COLUMNS).to_arrow())
        self._connection.execute("INSERT INTO issued_claims SELECT ?, * FROM new_claims", [entry["issuance"]])
        return len(earlier) + 1

    def first_broken_link(self) -> int | None:
        """DuckDB cannot forbid an edit, so each issuance hashes itself, its claims and the one before."""
        claims = self.claims().partition_by("issuance", as_dict=True)
        chain = ""
        for entry in self.issuances().to_dicts():
            stored, own = entry.pop("chain_sha256"), claims.pop((entry["issuance"],), pl.DataFrame())
            if (chain := _link(chain, entry, own)) != stored:
                return entry["issuance"]
        return min(key[0] for key in claims) if claims else None


@contextmanager
def transaction(path: Path) -> Iterator[Ledger]:
    """One process at a time has the ledger, and what it adds is recorded wholly or not at all."""
    try:
        with FileLock(path.with_name(f"{path.name}.lock"), timeout=_PATIENCE_S):
            if not path.exists():
                _create(path)
            with duckdb.connect(path.resolve(), config={"autoinstall_known_extensions": False}) as connection:
                ledger = _checked(path, connection)
                connection.begin()
                yield ledger
                connection.commit()
    except Timeout:
        raise NitroledgerError(f"Another process has had {path} for {_PATIENCE_S} s. Try again later.") from None
    except duckdb.Error as cause:
        cure = "Close any program that has it open, and check that it is a ledger."
        raise NitroledgerError(f"Nothing was issued: {str(cause).splitlines()[0]}\n{cure}") from cause


def _create(path: Path) -> None:
    """Made under another name, so that a kill cannot leave half a ledger."""
    unfinished = path.resolve().with_name(f"{path.name}.partial")
    for leftover in (unfinished, unfinished.with_name(f"{unfinished.name}.wal")):
        leftover.unlink(missing_ok=True)
    with duckdb.connect(unfinished) as connection:
        connection.execute(_SCHEMA)
    unfinished.replace(path)


def _checked(path: Path, connection: Any) -> Ledger:
    try:
        [(version,)] = connection.sql("SELECT max(version) FROM main.ledger_format").fetchall()
    except duckdb.CatalogException:
        raise NitroledgerError(f"{path} is not a ledger. Give --ledger a new file, or an earlier ledger.") from None
    if version != FORMAT_VERSION:
        raise NitroledgerError(f"{path} has format version {version}. Upgrade nitroledger to open it.")
    ledger = Ledger(connection)
    if (broken := ledger.first_broken_link()) is not None:
        raise NitroledgerError(f"{path} was edited at or before issuance {broken}. Restore it from a copy.")
    return ledger


def _link(previous: str, entry: dict[str, Any], claims: pl.DataFrame) -> str:
    rows = sorted(claims.select(CLAIM_COLUMNS).rows()) if len(claims) else []
    return hashlib.sha256(json.dumps([previous, list(entry.values()), rows]).encode()).hexdigest()
