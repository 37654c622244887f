"""The ledger file: a DuckDB database that is only ever added to."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from pipeline.errors import NitroledgerError
from pipeline.runs.manifest import refuse_within_run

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
_CLAIM_COLUMNS = ("field_id", "farm_id", "year", "practice", "t_co2e")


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
        self._connection.register("new_claims", claims.select(_CLAIM_COLUMNS).to_arrow())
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


def check_place(path: Path) -> None:
    """Refuse at once what cannot be a ledger, and leave no lock file beside it."""
    refuse_within_run(path, "--ledger")
    if path.is_dir():
        raise _not_a_ledger(path)
    # Windows denies reading a ledger that another process is adding to.
    with suppress(FileNotFoundError, PermissionError), path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise _not_a_ledger(path)


def unmerged_log(path: Path) -> Path | None:
    """DuckDB keeps what was added in a second file, if the disk has no room to merge it."""
    log = _beside(path.resolve(), "wal")
    return log if log.exists() else None


@contextmanager
def transaction(path: Path) -> Iterator[Ledger]:
    """One process at a time has the ledger, and what it adds is recorded wholly or not at all."""
    file = path.resolve()  # so that two names for one ledger share a lock
    try:
        with FileLock(_beside(file, "lock"), timeout=_PATIENCE_S):
            if not file.exists():
                _create(file)
            with duckdb.connect(file, config={"autoinstall_known_extensions": False}) as connection:
                ledger = _checked(path, connection)
                connection.begin()
                yield ledger
                connection.commit()
    except Timeout:
        raise NitroledgerError(f"Another process has had {path} for {_PATIENCE_S} s. Try again later.") from None
    except duckdb.Error as cause:
        cure = "Close any program that has it open, and check the disk's space. If it is damaged, restore it."
        raise NitroledgerError(f"Nothing was issued in {path}: {str(cause).splitlines()[0]}\n{cure}") from cause


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def _not_a_ledger(path: Path) -> NitroledgerError:
    return NitroledgerError(f"{path} is not a ledger. Give --ledger a new file, or an earlier ledger.")


def _create(path: Path) -> None:
    """Made under another name, so that a kill cannot leave half a ledger."""
    unfinished = _beside(path, "partial")
    for leftover in (unfinished, _beside(unfinished, "wal")):
        leftover.unlink(missing_ok=True)
    with duckdb.connect(unfinished) as connection:
        connection.execute(_SCHEMA)
        connection.execute("CHECKPOINT")  # closing would do it too, but fail silently
    unfinished.replace(path)


def _checked(path: Path, connection: Any) -> Ledger:
    try:
        [(version,)] = connection.sql("SELECT max(version) FROM main.ledger_format").fetchall()
    except duckdb.CatalogException:
        raise _not_a_ledger(path) from None
    if version != FORMAT_VERSION:
        raise NitroledgerError(f"{path} has format version {version}. Upgrade nitroledger to open it.")
    ledger = Ledger(connection)
    if (broken := ledger.first_broken_link()) is not None:
        raise NitroledgerError(f"{path} was edited at or before issuance {broken}. Restore it from a copy.")
    return ledger


def _link(previous: str, entry: dict[str, Any], claims: pl.DataFrame) -> str:
    rows = sorted(claims.select(_CLAIM_COLUMNS).rows()) if len(claims) else []
    return hashlib.sha256(json.dumps([previous, list(entry.values()), rows]).encode()).hexdigest()
