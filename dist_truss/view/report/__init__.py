"""The report: one HTML file that holds its data, its style and its script, and asks for nothing else."""

from dist_truss.view.report.document import write_report

__all__ = ["write_report"]
