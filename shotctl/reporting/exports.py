"""A comparison's table and figures as files for a paper."""

import io
from pathlib import Path
from textwrap import wrap

import matplotlib

from shotctl.experiments.analysis.results import to_csv
from shotctl.formats import write_atomically
from shotctl.reporting.parts import Table
from shotctl.reporting.result_figures import costs_figure, differences_figure
from shotctl.text import printable, printable_lines

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    # After the end of a row, LaTeX would read the first two as its arguments.
    | {"[": "{[}", "*": "{*}", "-": "{-}", '"': "''", "\n": " "}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": "$-$", "–": "--", "÷": r"$\div$", "≥": r"$\geq$", "≤": r"$\leq$"}
    | {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "λ": r"$\lambda$"}
)


def export_comparison(table: Table, folder: Path) -> None:
    """Write the table, whose first two metrics are a quality and its change, and its figures."""
    write_atomically(folder / f"{table.name}.csv", to_csv(table.data()))
    write_atomically(folder / f"{table.name}.tex", to_latex(table))
    quality, change = table.metrics[:2]
    summary = table.summary.assign(method=table.summary["method"].map(printable))
    figures = {
        "costs": costs_figure(summary, quality),
        "differences": differences_figure(summary, [change, "shot_ratio", "device_ratio"]),
    }
    for name, figure in figures.items():
        for kind in ("pdf", "svg", "png"):
            content = io.BytesIO()
            # Publishers refuse Matplotlib's default Type 3 fonts.
            with matplotlib.rc_context({"pdf.fonttype": 42}):
                figure.savefig(content, format=kind)
            write_atomically(folder / f"{name}.{kind}", content.getvalue())


def to_latex(table: Table) -> str:
    """A `tabular` for the booktabs package, with each interval under its estimate."""
    keys = len(table.keys)

    def line(texts: list[str]) -> str:
        return " & ".join(texts) + r" \\"

    def stacked(lines: list[str]) -> str:
        return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}"

    def number(text: str) -> str:
        estimate, bracket, rest = text.replace("-", "−").partition(" [")
        interval = [rf"\scriptsize {_escaped('[' + rest)}"] if bracket else []
        return stacked([_escaped(estimate), *interval])

    headings = [stacked(list(map(_escaped, wrap(text, 12)))) for text in table.headings[keys:]]
    rows = [
        line([_escaped(text) if i < keys else number(text) for i, (text, _) in enumerate(row)])
        for row in table.rows
    ]
    return "\n".join(
        [
            f"% {printable(table.caption)}",
            rf"\begin{{tabular}}{{{'l' * keys}{'r' * len(headings)}}}",
            r"\toprule",
            line([*map(_escaped, table.keys), *headings]),
            r"\midrule",
            *rows,
            r"\bottomrule",
            "\\end{tabular}\n",
        ]
    )


def _escaped(text: str) -> str:
    return printable_lines(text).translate(_LATEX)
