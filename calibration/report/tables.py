"""A table as cells for HTML, and as LaTeX. Names stay text in both."""

import math
import re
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
    "\N{MINUS SIGN}": "$-$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
    "′": "$'$",
    "√": r"$\surd$",
}
# None needs a package. LaTeX itself reads Latin alphabets and the usual punctuation.
_COMMANDS = """
    αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho
    ςvarsigma σsigma τtau υupsilon φphi χchi ψpsi ωomega ϑvartheta ϖvarpi ϱvarrho ΓGamma ΔDelta
    ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ∆Delta ≥geq ≤leq ≠neq ≈approx ∼sim
    ≃simeq ≡equiv ∝propto ≪ll ≫gg ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∗ast ∞infty ∂partial ∇nabla ∑sum
    ∏prod ∫int ∈in ∉notin ⊂subset ⊆subseteq ∪cup ∩cap ∅emptyset ∀forall ∃exists →rightarrow
    ←leftarrow ↔leftrightarrow ⇒Rightarrow ↑uparrow ↓downarrow ℓell ⟨langle ⟩rangle ‖Vert
"""
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in _COMMANDS.split()}
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u0307": "dot"}
_READ_BY_PDFLATEX = re.compile(r"[\x00-\u017f–—‘’“”…€†‡•‰]*")
_NEEDS_UNICODE = "% Some names here need XeLaTeX or LuaLaTeX, and a font that has their letters."


def cell(value: Any) -> str:
    """A number to four figures, a dash for none, or text as it is."""
    if isinstance(value, float):
        return f"{value:.4g}" if math.isfinite(value) else "–"
    return str(value)


def filled(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that hold only empty text, such as meanings that a model does not give."""
    return table.loc[:, ~table.astype(object).eq("").all()] if len(table) else table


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
    text = "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])
    return text if _READ_BY_PDFLATEX.fullmatch(text) else f"{_NEEDS_UNICODE}\n{text}"


def _latex_cell(value: Any) -> str:
    if not isinstance(value, float):
        words = unicodedata.normalize("NFC", " ".join(str(value).split()))
        letters: list[str] = []
        for letter in filter(str.isprintable, words):
            if letter in _ACCENTS and letters:
                letters[-1] = _accented(letters[-1], letter)
            else:
                letters.append(_latex_letter(letter))
        return "".join(letters)
    if not math.isfinite(value):
        return "--"
    digits, _, power = cell(value).partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"


def _latex_letter(letter: str) -> str:
    if letter in _LATEX:
        return _LATEX[letter]
    tag, *codes = unicodedata.decomposition(letter).split() or [""]
    parts = [chr(int(code, 16)) for code in codes]
    if tag in _SCRIPTS:
        return f"{_SCRIPTS[tag]}{{{''.join(map(_latex_letter, parts))}}}"
    if tag in ("<font>", "<compat>") and not _READ_BY_PDFLATEX.fullmatch(letter):
        return "".join(map(_latex_letter, parts))  # another form of a letter, such as ϕ
    composed = len(parts) == 1 and not tag.startswith("<")
    if composed and parts[0] in _ACCENTS and not _READ_BY_PDFLATEX.fullmatch(letter):
        return _accented(_latex_letter(chr(int(tag, 16))), parts[-1])
    return letter


def _accented(base: str, accent: str) -> str:
    inner = base[1:-1] if base.startswith("$") else rf"\mbox{{{base}}}"
    return rf"$\{_ACCENTS[accent]}{{{inner}}}$"
