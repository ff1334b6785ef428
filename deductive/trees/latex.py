"""Text for LaTeX."""

import re
import unicodedata

#: HTML classes that keep a notebook from setting the text between two dollar signs as a formula.
NO_MATH = "tex2jax_ignore mathjax_ignore"
#: So many characters fit a column of a paper.
_NARROW = 45
#: Signs that pdfLaTeX has only in formulas.
_FORMULAS = {
    "→": r"\rightarrow",
    "←": r"\leftarrow",
    "⇒": r"\Rightarrow",
    "•": r"\bullet",
    "…": r"\ldots",
    "⟨": r"\langle",
    "⟩": r"\rangle",
    "⊢": r"\vdash",
    "∅": r"\emptyset",
    "λ": r"\lambda",
    "ε": r"\varepsilon",
} | {letter: "\\" + unicodedata.name(letter).split()[-1].lower() for letter in "αβγδζηθικμνξπρστυφχψω"}

_LATEX = str.maketrans(
    {c: "\\" + c for c in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # TeX would curl these, and its default font has no straight double quote.
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        '"': r'\texttt{"}',
    }
)
# A Greek letter beside another letter is part of a word, and no sign.
_SIGN = re.compile(r"[^\w\x00-\x7f]|(?<![^\W\d_])[α-ω](?![^\W\d_])")


def latex_text(text: str) -> str:
    """Text that LaTeX prints and does not obey."""
    text = _SIGN.sub(lambda m: f"${_FORMULAS[m[0]]}$" if m[0] in _FORMULAS else m[0], text.translate(_LATEX))
    return re.sub(r"([-,$])(?=\1)", r"\1{}", text)  # Doubled, these make one sign.


def fitted(picture: str, characters: int) -> str:
    """A picture about this many characters wide. If that may be too wide, LaTeX shrinks it to the line."""
    if characters <= _NARROW:
        return picture
    width = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
    return f"\\noindent\\resizebox{{{width}}}{{!}}{{%\n{picture}}}"
