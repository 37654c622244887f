"""The tables that the Reserve asks of a project."""

from collections.abc import Iterator

from pipeline.protocols.car.registry import cooperative, enrolled, monitoring, records
from pipeline.protocols.filings import Filing, FilingRequest


def filings(request: FilingRequest) -> Iterator[Filing]:
    fields = enrolled.enrolled_fields(request)
    yield Filing("enrolled-fields", fields.select(enrolled.COLUMNS), enrolled.ABOUT)
    yield Filing("enrolled-projects", cooperative.enrolled_projects(request), cooperative.ABOUT)
    yield Filing("monitoring-report", monitoring.monitoring_report(request, fields), monitoring.ABOUT, yearly=True)
    for kind, rows in records.of_fields(request, fields).items():
        yield Filing(kind, rows, records.ABOUT)
