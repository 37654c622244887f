"""CAR's List of Enrolled Projects, for the projects of a cooperative (§7.2.2, §8.1)."""

import polars as pl
from polars import col

from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.car.sample.cooperatives import members
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.filings import FilingRequest

ABOUT = """\
*_enrolled-projects.csv: for a project in a cooperative, the cooperative's List of Enrolled Projects in each year
(§8.1). No record holds the Project Owners' names, or why a project left an earlier cooperative (§7.2.2): add those."""


def enrolled_projects(request: FilingRequest) -> pl.DataFrame:
    """List, for each chosen project and year, every project of its cooperative."""
    years = request.vintages["year"].unique().sort().to_list()
    return pl.concat(_of_year(request, year) for year in years) if years else pl.DataFrame()


def _of_year(request: FilingRequest, year: int) -> pl.DataFrame:
    enrollments = request.tables["enrollments"]
    rows = members(enrollments, year)
    projects = enrollments.filter(covers(pl.lit(year)), protocol=NAME).group_by("project_id")
    sizes = projects.agg(col.start_year.min(), field_managers=col.farm_key.n_unique(), fields=col.field_key.n_unique())
    listed = rows.join(sizes.collect(), on="project_id").rename({"project_id": "enrolled_project_id"})
    chosen = request.vintages.filter(year=year).select("project_id", "year").join(rows, on="project_id")
    return chosen.join(listed, on="cooperative").sort("project_id", "cooperative", "enrolled_project_id")
