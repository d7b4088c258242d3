"""Text and tables as LaTeX, in which a user's names are never commands."""

import math
import re
import textwrap
import unicodedata
from dataclasses import dataclass

import pandas as pd

from fitcomp.report import safe
from fitcomp.report.figures import lettering
from fitcomp.report.numbers import number, probability

_SPECIAL = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # which \\ would take for its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_SPECIAL |= {x: rf"\textsubscript{{{k}}}" for k, x in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_SPECIAL |= {x: rf"\textsuperscript{{{k}}}" for k, x in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_SPECIAL |= {"⁺": r"\textsuperscript{+}", "⁻": r"\textsuperscript{$-$}"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_COMMANDS = {
    letter: "\\" + (word.title() if letter.isupper() else word)
    for letter in _GREEK
    for word in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_PLAIN = {command: letter for letter, command in _COMMANDS.items()}
_PLAIN |= {r"\sum": "Σ", r"\neq": "≠", r"\exp": "exp", r"\min": "min", r"\max": "max"}
_SUBSCRIPTS = str.maketrans("ijkt01+", "ᵢⱼₖₜ₀₁₊")
_NAMING = {
    "first",
    "second",
    "species",
    "invader",
    "culture",
    "group",
    "first_group",
    "second_group",
}
_LONG_CELL, _LONG_HEAD, _PAGE_ROWS = 60, 11, 40  # in letters, letters and rows
_SHRUNK_IF_WIDE = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def escaped(text: object) -> str:
    """Return LaTeX that prints the text as it stands, with the italics that `lettering` marked."""
    letters = (
        f"${_COMMANDS[x]}$" if x in _COMMANDS else _SPECIAL.get(x, x) for x in safe.terminal(text)
    )
    plain = re.sub(r"-(?=-)", "-{}", "".join(letters))
    plain = re.sub(r"(?<![^\s(])'+(?=[^\s'])", lambda opening: "`" * len(opening[0]), plain)
    return lettering.italics_as(plain, r"\textit{", "}")


def _plain_formula(formula: str) -> str:
    def lowered(found: re.Match[str]) -> str:
        index = (found[1] or found[2]).replace(" ", "")
        plain = index.translate(_SUBSCRIPTS)
        return plain if set(plain).isdisjoint(index) else f"_({index})"

    text = re.sub(r"\\[a-zA-Z]+", lambda command: _PLAIN[command[0]], formula)
    text = re.sub(r"_(?:\{([^}]*)\}|(\w))", lowered, text)
    return re.sub(r"\^\{([^}]*)\}", r"^(\1)", text).replace("-", "−")


@dataclass(frozen=True)
class Prose:
    """A text in ordinary letters, for a page or a word processor, and the same as LaTeX."""

    plain: str
    latex: str

    @classmethod
    def of(cls, text: str) -> "Prose":
        return cls(text, escaped(text))

    @classmethod
    def with_formulas(cls, text: str) -> "Prose":
        """Take a text of our own, which has LaTeX between dollar signs."""
        parts = list(enumerate(text.split("$")))
        return cls(
            "".join(_plain_formula(x) if k % 2 else x for k, x in parts),
            "".join(f"${x}$" if k % 2 else escaped(x) for k, x in parts),
        )

    def __add__(self, later: "Prose") -> "Prose":
        return Prose(f"{self.plain} {later.plain}".strip(), f"{self.latex} {later.latex}".strip())


def _cell(value: object, column: str, *, chance: bool) -> str:
    if value is None or pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if chance:
            return escaped(probability(value))
        exact = column == "time" or not math.isfinite(value)
        digits, _, power = (f"{value:g}" if exact else number(value)).partition("e")
        scale = rf" \times 10^{{{int(power)}}}" if power else ""
        return f"${digits}{scale}$".replace("inf", r"\infty")
    if column in ("parameter", "quantity"):
        return escaped(lettering.parameter(str(value))).replace("alpha{[}", r"$\alpha${[}", 1)
    return escaped(lettering.name(str(value)) if column in _NAMING else value)


def _head(name: str, *, numeric: bool) -> str:
    """A long heading over short numbers takes several lines."""
    text = name.replace("_", " ")
    lines = textwrap.wrap(text, _LONG_HEAD, break_long_words=False) if numeric else [text]
    stacked = r" \\ ".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\end{{tabular}}" if lines[1:] else stacked


def table(frame: pd.DataFrame, chances: set[str]) -> str:
    """Return a table to \\input, with rounded numbers. `chances` names columns of probabilities."""
    rows = [
        [_cell(value, name, chance=name in chances) for name, value in row.items()]
        for row in frame.to_dict("records")
    ]
    kinds, head = "", []
    for name, column in frame.items():
        numeric = column.dtype.kind in "fi"
        long = any(len(str(x)) > _LONG_CELL for x in column)
        kinds += "r" if numeric else r"p{0.6\linewidth}" if long else "l"
        head.append(_head(str(name), numeric=numeric))
    first, *body = (" & ".join(row) + r" \\" for row in (head, *rows))
    pieces = []
    for start in range(0, len(body), _PAGE_ROWS):  # so that a long table can run over pages
        lines = [r"\toprule", first, r"\midrule", *body[start : start + _PAGE_ROWS], r"\bottomrule"]
        text = "\n".join([rf"\begin{{tabular}}{{{kinds}}}", *lines, r"\end{tabular}"])
        pieces.append(f"{_SHRUNK_IF_WIDE}{{%\n{text}}}%")
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\n\n\\medskip\n".join(pieces) + "\n"
