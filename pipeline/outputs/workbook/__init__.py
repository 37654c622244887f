"""A workbook whose calculated cells are live formulas, printed from the declared terms."""

from pathlib import Path

from pipeline.outputs.destination import new_file
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.outputs.workbook import limits
from pipeline.outputs.workbook.about import about_lines
from pipeline.outputs.workbook.cells import Cells
from pipeline.outputs.workbook.claim_lines import all_lines
from pipeline.outputs.workbook.factors import pool_factors
from pipeline.outputs.workbook.findings import finding_pages
from pipeline.outputs.workbook.front_page import FrontPage
from pipeline.outputs.workbook.results import result_pages
from pipeline.outputs.workbook.selection import ClaimFilter, drawn_on
from pipeline.outputs.workbook.writing import write_file
from pipeline.runs.formats import RunView, filled_columns


def write_workbook(
    run: RunView, out: Path, *, project: str | None = None, year: int | None = None, farm: str | None = None
) -> None:
    """Write the claims in scope, and every row that they draw on."""
    # A workbook is made to be edited, so none is ever replaced.
    with new_file(out, suffix=".xlsx") as draft:
        scope = ClaimFilter(project, year, farm)
        totals = scope.totals(run)
        limits.check_claims(totals)
        claims = run.scan("credits").filter(scope.condition).collect()
        farms = FarmSlice(run, claims["farm_id"].unique().to_list())
        pages = drawn_on(farms, claims)
        factors = pool_factors(run, pages)
        results = result_pages(pages, claims, totals, uncounted=filled_columns(run, "projects"))
        findings, remarks = finding_pages(farms, results | pages)
        pages = {**results, **findings, factors.page.name: factors.page, **pages}
        limits.check_pages(pages.values())
        # The front page opens on the first claim that is credited.
        chosen = (pages["claims"].rows["status"] == "credited").arg_max() or 0
        front = FrontPage(pages, all_lines(pages, factors, remarks, farms, chosen), chosen)
        limits.check_rows("claim_lines", len(front.lines))
        about = about_lines(farms, scope, pages, claims["protocol"].unique().to_list())
        write_file(draft, about, Cells(pages, factors), front)
