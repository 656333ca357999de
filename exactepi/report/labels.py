"""Labels and cells, each of which can write itself safely in every format."""

from __future__ import annotations

import html
import re
import unicodedata
from dataclasses import dataclass

import gmpy2
import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..arithmetic.errors import ParameterError, brief
from ..arithmetic.printing import exact_text

_LATEX_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # After a rule or a line's end, these would be read as its argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
# pdfLaTeX has no text glyphs for these.
_LATEX_SYMBOLS = {
    "\N{LESS-THAN OR EQUAL TO}": r"\le",
    "\N{GREATER-THAN OR EQUAL TO}": r"\ge",
    "\N{NOT EQUAL TO}": r"\ne",
    "\N{ALMOST EQUAL TO}": r"\approx",
    "\N{INFINITY}": r"\infty",
    "\N{MINUS SIGN}": "-",
    "\N{ASTERISK OPERATOR}": "*",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"\varsigma",
}
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?")


@dataclass(frozen=True)
class Latex:
    r"""A mathematical label for a table or a plot, given as LaTeX without dollar signs.

    It is written into LaTeX as it stands, so wrap only text that you trust.

    Attributes:
        source: The mathematics.
        plain: What CSV, pandas and plain text show. By default it is the source.
    """

    source: str
    plain: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.source, str) or not self.source.strip():
            raise ParameterError(f"source must be LaTeX text, got {brief(self.source)}")
        if re.search(r"(?<!\\)\$", self.source):
            raise ParameterError(f"source must have no dollar signs, got {brief(self.source)}")
        if not isinstance(self.plain, str | None):
            raise ParameterError(f"plain must be text, got {brief(self.plain)}")


@dataclass(frozen=True)
class Label:
    """Text, with the LaTeX for it if it is mathematics. ``suffix`` is text that follows."""

    text: str
    math: str | None = None
    suffix: str = ""

    @classmethod
    def of(cls, item: object) -> Label:
        if isinstance(item, Latex):
            return cls(item.source if item.plain is None else item.plain, item.source)
        if isinstance(item, sp.Basic):
            return cls(exact_text(item), _LongIntegers().doprint(item))
        return cls(str(item))

    def plain(self) -> str:
        return _one_line(self.text + self.suffix)

    def latex(self) -> str:
        if self.math is None:
            return _escape_latex(self.plain())
        return f"${_one_line(self.math)}${_escape_latex(self.suffix)}"

    def markdown(self) -> str:
        if self.math is None or self._is_number():
            return _escape_markdown(self.plain())
        math = _one_line(self.math).replace(r"\|", r"\Vert ").replace("|", r"\vert ")
        math = math.replace("<", r"\lt ").replace(">", r"\gt ").strip()
        return f"${math}${_escape_markdown(self.suffix)}"

    def html(self) -> str:
        if self.math is None or self._is_number():
            return _escape_html(self.plain())
        return f"${html.escape(_one_line(self.math))}${_escape_html(self.suffix)}"

    def csv(self) -> str:
        """A spreadsheet runs a cell that starts with one of = + - @, unless it is a number."""
        text = self.plain()
        start = unicodedata.normalize("NFKC", text).lstrip()[:1]
        is_formula = start in set("=+-@") and not _NUMBER.fullmatch(text)
        return "'" + text if is_formula else text

    def _is_number(self) -> bool:
        return (
            not self.suffix
            and _NUMBER.fullmatch(self.text) is not None
            and (self.math == number_latex(self.text))
        )


def number_latex(text: str) -> str:
    """A decimal such as 1.5e-7, or inf, as LaTeX."""
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


class _LongIntegers(LatexPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:  # noqa: N802 - SymPy's protocol
        top, bottom = gmpy2.mpz(number.p), gmpy2.mpz(number.q)
        return str(top) if bottom == 1 else rf"{'- ' * (top < 0)}\frac{{{abs(top)}}}{{{bottom}}}"


def _one_line(text: str) -> str:
    breaks = ("Cc", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in breaks else c for c in text)


def _escape_latex(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(c) or _latex_symbol(c) for c in text)
    escaped = re.sub("-(?=-)", "-{}", escaped)  # two hyphens would become a dash
    return "{}" + escaped if escaped.lstrip().startswith("(") else escaped


def _latex_symbol(character: str) -> str:
    if character in _LATEX_SYMBOLS:
        return f"${_LATEX_SYMBOLS[character]}$"
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = greek[2].lower().replace("lamda", "lambda")
        return f"${sp.latex(sp.Symbol(letter if greek[1] == 'SMALL' else letter.title()))}$"
    if name.startswith(("SUBSCRIPT", "SUPERSCRIPT")):
        base = unicodedata.normalize("NFKC", character).replace("\N{MINUS SIGN}", "-")
        return f"${{}}{'_' if name.startswith('SUB') else '^'}{{{base}}}$"
    return character


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(text, quote=False))


def _escape_html(text: str) -> str:
    # MathJax pairs delimiters only within one element, so each gets its own.
    return re.sub(r"([$\\])", r"<span>\1</span>", html.escape(text))
