"""The report, and a grower's statement: each one page that needs nothing else."""

from pipeline.outputs.report.page import write_report
from pipeline.outputs.report.payment import Terms, read_terms

__all__ = ["Terms", "read_terms", "write_report"]
