"""A self-contained HTML report."""

from bivsurv_opt.presentation.report.page import write_report

__all__ = ["write_report"]
