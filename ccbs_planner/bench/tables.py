"""An experiment's table, for a paper or a README."""

from __future__ import annotations

from tabulate import tabulate

from .report import Report


def table_text(report: Report, suffix: str) -> str:
    """LaTeX for ".tex", which needs the package booktabs, and else Markdown."""
    is_latex = suffix == ".tex"
    table = tabulate(
        report.lines,
        report.header,
        tablefmt="latex_booktabs" if is_latex else "pipe",
        disable_numparse=True,
        colalign=["left" if title == "solver" else "right" for title in report.header],
    )
    notes = report.note.splitlines()
    if is_latex:
        return "\n".join([table, *(f"% {note}" for note in notes), ""])
    return "\n\n".join([table, *(note.replace("*", r"\*") for note in notes)]) + "\n"
