"""The functions and the class that nitroledger offers to Python. Heavy imports wait until they are needed."""

import atexit
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.errors import NitroledgerError
from pipeline.runs.run import StoredRun
from pipeline.wording import counted

if TYPE_CHECKING:
    import pandera.polars as pa
    import polars as pl

Fleet = str | os.PathLike[str] | Mapping[str, Any]
Settings = str | os.PathLike[str] | Mapping[str, Any] | None


class Explanation(str):
    """The text that `nitroledger explain` prints. Its `data` is what `--json` gives."""

    data: dict[str, Any]

    def __repr__(self) -> str:
        return str(self)


class Run(StoredRun):
    """A run's tables, opened for reading. Nothing here can change them.

    >>> run
    <Run: 1 claim, 1 credited; 0 t issuable, 27.7 t estimated, 0.0 t held, at '...'>
    >>> run.table("credits").select("field_id", "year", "status").rows()
    [('Home', 2023, 'credited')]
    """

    def __repr__(self) -> str:
        from pipeline.runs.formats import RunView

        try:
            totals = RunView.of(self).table("projects").sum().row(0, named=True)
        except NitroledgerError:
            return f"<Run at {str(self.path)!r}, which was replaced or damaged>"
        in_doubt = f" ({totals['in_doubt_t']:,.1f} t in doubt)" if totals["in_doubt_claims"] else ""
        invalid = f", {totals['invalid_claims']:,} invalid" if totals["invalid_claims"] else ""
        return (
            f"<Run: {counted(totals['claims'], 'claim')}, {totals['credited_claims']:,} credited{invalid}; "
            f"{totals['issuable_t']:,} t issuable, {totals['estimated_t']:,.1f} t estimated, "
            f"{totals['held_t']:,.1f} t held{in_doubt}, at {str(self.path)!r}>"
        )

    def sql(self, query: str) -> "pl.DataFrame":
        """Run a DuckDB query, in which each table is a view.

        >>> run.sql("SELECT farm_id, round(sum(estimated_t)) FROM farms GROUP BY ALL").rows()
        [('Demo', 28.0)]
        """
        from pipeline.runs.sql import Session

        with Session(self) as session:
            return session.frame(query)

    def describe(self, table: str | None = None) -> "pl.DataFrame":
        """The meaning, unit and protocol clause of each column of a table, or of every table.

        >>> run.describe("credits").filter(column_name="area_ha").select("unit", "meaning").rows()
        [('ha', 'Area cropped')]
        """
        from pipeline.runs.dictionary import described_table, described_tables, dictionary

        return dictionary(described_tables(self) if table is None else [described_table(self, table)])

    def schema(self, table: str) -> "pa.DataFrameSchema":
        """The pandera schema of one of the run's tables.

        >>> run.schema("credits").validate(run.table("credits")).height
        1
        """
        from pipeline.runs.dictionary import described_table
        from schemas.pandera_schemas import full_schema

        return full_schema(described_table(self, table))

    def explain(
        self,
        field_id: str,
        year: int | None = None,
        protocol: str | None = None,
        *,
        farm_id: str | None = None,
        short: bool = False,
    ) -> Explanation:
        """Every step from a field's records to its tonnes. `farm_id` is needed only if two farms share the name.

        >>> "CREDITED" in run.explain("Home", 2023, short=True)
        True
        """
        from pipeline.outputs.explain import explain, explanation_text
        from pipeline.runs.formats import RunView

        data = explain(RunView.of(self), str(field_id), year, protocol, farm_id)
        explanation = Explanation(explanation_text(data, short=short))
        explanation.data = data
        return explanation

    def verify(self) -> bool:
        """Check the hashes, and credit the stored inputs again. If anything differs, raise an error that names it.

        >>> run.verify()
        True
        """
        from pipeline.runs.verification import Verdict, in_words, verify

        verification = verify(self)
        if verification.verdict is not Verdict.AGREES:
            raise NitroledgerError(in_words(self, verification))
        return True


def credit(fleet: Fleet, out: str | os.PathLike[str] | None = None, *, settings: Settings = None) -> Run:
    """Credit a fleet into the run folder `out`, and open it. With no `out`, the run lasts until Python exits.

    `fleet` is a folder, a workbook, or a dict of frames by table name. `settings` is a TOML file, or a dict of the
    same shape. Faulty records make their claims invalid and draw a warning. Anything that stops the whole run
    raises `NitroledgerError`.

    >>> run = credit(frames, settings={"millar-2010": {"tier": 1}})
    >>> run.manifest["settings"]
    {'millar-2010': {'tier': 1}}
    """
    from pipeline.runs.writing import write_run

    if out is None:
        holder = tempfile.mkdtemp(prefix="nitroledger-")
        atexit.register(shutil.rmtree, holder, ignore_errors=True)
        out = Path(holder, "run")
    with _as_files(fleet, settings) as (fleet_path, settings_path):
        write_run(fleet_path, Path(out), settings_path)
    run = Run(out)
    _warn_of_errors(run)
    return run


def check(fleet: Fleet, *, settings: Settings = None) -> "pl.DataFrame":
    """A fleet's errors, doubts and warnings, as the `findings` table of its run would have them.

    >>> check(frames | {"fields": frames["fields"].with_columns(area=-80)}).select("code", "column").row(0)
    ('out_of_range', 'area')
    """
    from pipeline.checking.finding import find

    with _as_files(fleet, settings) as (fleet_path, settings_path):
        return find(fleet_path, settings_path, None, lambda stage: None)


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run folder for reading.

    >>> "credits" in open_run(run.path).tables
    True
    """
    return Run(path)


def read_ledger(path: str | os.PathLike[str]) -> "dict[str, pl.DataFrame]":
    """Check a ledger's chain, and give its tables as frames, by name. They are those that `sql --ledger` has."""
    from pipeline.ledger.readable import read_tables

    return read_tables(Path(path))


def schema(table: str) -> "pa.DataFrameSchema":
    """The pandera schema of an input table that is written in nitroledger's own column names and words.

    >>> schema("fields").validate(frames["fields"])["county_fips"].to_list()
    ['19169']
    >>> schema("fields").columns["latitude"].metadata
    {'unit': 'degrees north'}
    """
    from schemas.inputs import input_schema
    from schemas.records import TABLES

    if table not in TABLES:
        raise NitroledgerError(f"There is no input table {table}. The tables are: {', '.join(TABLES)}.")
    return input_schema(TABLES[table])


@contextmanager
def _as_files(fleet: Fleet, settings: Settings) -> Iterator[tuple[Path, Path | None]]:
    """Give the paths of the fleet and settings. Frames and dicts are saved, so that the run keeps its inputs."""
    from pipeline.intake.frames import save_frames, save_settings

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if isinstance(fleet, Mapping):
            fleet = save_frames(fleet, Path(folder, "fleet"))
        if isinstance(settings, Mapping):
            settings = save_settings(settings, Path(folder))
        yield Path(fleet), None if settings is None else Path(settings)


def _warn_of_errors(run: Run) -> None:
    from pipeline.findings import IS_ERROR, place_of

    errors = run.scan("findings").filter(IS_ERROR)
    if first := errors.head(1).collect().to_dicts():
        count = errors.select("code").count().collect().item()
        warnings.warn(
            f"The records have {counted(count, 'error')}, and the claims that they touch are invalid. The first is "
            f'at {place_of(first[0])}: {first[0]["message"]} See run.table("findings") for the rest.',
            stacklevel=3,
        )
