"""A table as cells for HTML, and as LaTeX. Names stay text in both."""

import math
import unicodedata
from typing import Any

import pandas as pd

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # which would be arguments to a \\ before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "²": r"\textsuperscript{2}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho"
_GREEK += " varsigma sigma tau upsilon phi chi psi omega"
_LATEX |= {chr(ord("α") + n): f"$\\{name}$" for n, name in enumerate(_GREEK.split()) if name != "o"}


def cell(value: Any) -> str:
    """A number to four figures, a dash for none, or text as it is."""
    if isinstance(value, float):
        return f"{value:.4g}" if math.isfinite(value) else "–"
    return str(value)


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Whether each column holds numbers."""
    return [kind.kind in "fiu" for kind in table.dtypes]


def latex(table: pd.DataFrame) -> str:
    """A tabular for the booktabs package."""

    def row(values: Any) -> str:
        return " & ".join(map(_latex_cell, values)) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    body = [row(values) for values in table.itertuples(index=False)]
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", row(table.columns), r"\midrule"]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])


def _latex_cell(value: Any) -> str:
    if not isinstance(value, float):
        words = unicodedata.normalize("NFC", " ".join(str(value).split()))
        return "".join(_LATEX.get(letter, letter) for letter in words if letter.isprintable())
    if not math.isfinite(value):
        return "--"
    digits, _, power = cell(value).partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"
