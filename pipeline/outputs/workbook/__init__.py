"""A workbook whose calculated cells are live formulas, printed from the declared terms."""

import os
import tempfile
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.outputs.slices import Slice
from pipeline.outputs.workbook import limits
from pipeline.outputs.workbook.about import about_lines
from pipeline.outputs.workbook.cells import Cells
from pipeline.outputs.workbook.factors import pool_factors
from pipeline.outputs.workbook.results import result_pages
from pipeline.outputs.workbook.selection import Scope, drawn_on
from pipeline.outputs.workbook.writing import write_file
from pipeline.runs.run import Run


def write_workbook(
    run: Run, out: Path, *, project: str | None = None, year: int | None = None, farm: str | None = None
) -> None:
    """Write the claims in scope, and every row that they draw on, to the `.xlsx` file `out`."""
    if out.is_dir():
        raise NitroledgerError(f"{out} is a folder. Give --out a file name that ends in .xlsx.")
    scope = Scope(project, year, farm)
    totals = scope.totals(run)
    limits.check_claims(totals)
    claims = run.scan("credits").filter(scope.condition).collect()
    farms = Slice(run, claims["farm_id"].unique().to_list())
    pages = drawn_on(farms, claims)
    factors = pool_factors(run, pages)
    pages = {**result_pages(pages, claims, totals), factors.page.name: factors.page, **pages}
    limits.check_pages(pages.values())
    cells = Cells(pages, factors)
    about = about_lines(farms, scope, pages, claims["protocol"].unique().to_list())
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".nitroledger-", dir=out.parent) as scratch:
            partial = Path(scratch) / "workbook.xlsx"
            write_file(partial, about, cells)
            with partial.open("r+b") as file:
                os.fsync(file.fileno())
            partial.replace(out)
    except OSError as cause:
        raise NitroledgerError(
            f"Nothing was written to {out}: {cause.strerror or cause}. "
            "Close it if it is open, and check the disk's space and permissions."
        ) from cause
