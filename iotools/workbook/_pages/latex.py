"""A result table as LaTeX, with every label as it was typed."""

import re

import numpy as np

from .._language import Language, is_persian

_TEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    "\r": " ",
    "\u200e": "",
    "\u200f": "",
}
_TEX_SYMBOLS = {"−": "-", "×": r"\times", "→": r"\to", "∞": r"\infty", "≤": r"\le", "≥": r"\ge"}
_TEX_SYMBOLS |= {"±": r"\pm", "≈": r"\approx", "δ": r"\delta", "ε": r"\varepsilon", "′": "'"}
_ESCAPES = str.maketrans(_TEX | {c: f"${tex}$" for c, tex in _TEX_SYMBOLS.items()})
_ARABIC_FONTS = ["Vazirmatn", "Tahoma", "DejaVu Sans", "Noto Naskh Arabic"]
_OTHER_FONTS = ["Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "DejaVu Sans"]


def to_latex(grid: np.ndarray, numeric: list[bool], caption: str, language: Language) -> str:
    r"""A file that compiles alone, and can also be `\input` into a paper."""
    everything = " ".join([caption, *grid.ravel()]).translate(_ESCAPES)
    persian = is_persian(everything)
    tex = _two_way if persian else _escape
    tables: list[str] = []
    blocks = _blocks(grid, numeric)
    for block in blocks:
        lines = [
            " & ".join(tex(row[j], numeric[j] and i > 0) for j, _ in block) + r" \\"
            for i, row in enumerate(grid)
        ]
        # Right to left, the two kinds of ragged swap, so that everything sits on the right.
        ragged = ["left" if numeric[j] and not language.persian else "right" for j, _ in block]
        spec = "".join(
            rf">{{\ragged{side}\arraybackslash}}p{{{width:.1f}em}}"
            for side, (_, width) in zip(ragged, block, strict=True)
        )
        head = [r"\toprule", lines[0], r"\midrule"]
        title = [] if tables else [rf"\caption{{{tex(caption, False)}}}\\"]
        again = [r"\addtocounter{table}{-1}"] if tables else []
        body = [*title, *head, r"\endfirsthead", *head, r"\endhead", *lines[1:], r"\bottomrule"]
        tables += [*again, rf"\begin{{longtable}}{{{spec}}}", *body, r"\end{longtable}"]
    engine, packages, setting = "xelatex", r"\usepackage{fontspec}", ""
    if persian:
        packages += _first_font(r"\newfontfamily\persianfont[Script=Arabic]", _ARABIC_FONTS)
        packages += r"\usepackage{bidi}"
        setting = r"\providecommand\persianfont{}\providecommand\latinfont{}"
        setting += r"\setRTL\def\tablename{{\persianfont جدول}}" * language.persian
    elif re.search("[^\x00-\xff–—‘’“”…]", everything):
        packages += _first_font(r"\setmainfont", _OTHER_FONTS)
    else:
        engine, packages = "pdflatex", r"\usepackage[T1]{fontenc}\usepackage{lmodern}"
    widest = max(sum(width + 0.7 for _, width in block) for block in blocks)
    needs = "array, booktabs and longtable" + ", and xepersian" * persian
    lines = [
        f"% !TeX program = {engine}",
        rf"% Compile this file alone, or \input it in a paper that loads {needs}.",
        r"\def\iotoolsend{}\expandafter\ifx\csname @nodocument\endcsname\relax\else",
        r"\documentclass{article}\usepackage[a4paper,margin=2cm]{geometry}",
        r"\usepackage{array,booktabs,longtable}",
        packages,
        r"\def\iotoolsend{\end{document}}\begin{document}\fi",
        # Widths are in em, so a narrow page gets smaller type and not an overflow.
        rf"\begingroup\footnotesize\dimen0=\dimexpr\linewidth/{widest * 1.23:.0f}\relax",
        r"\ifdim\dimen0<8pt\fontsize{\dimen0}{1.25\dimen0}\selectfont\fi",
        rf"\setlength{{\tabcolsep}}{{0.35em}}{setting}",
        *tables,
        r"\endgroup\iotoolsend",
    ]
    return "\n".join(lines) + "\n"


def _escape(text: str, number: bool = False) -> str:
    return re.sub("(?<=[-`'])(?=[-`'])", "{}", text.translate(_ESCAPES))  # no ligatures


def _two_way(text: str, number: bool = False) -> str:
    """A cell of a table that holds Persian, where TeX must be told each run's direction."""
    if not is_persian(text):
        return rf"\LR{{\latinfont {_escape(text)}}}" if text else ""
    runs = re.split("([A-Za-z](?:[ -~]*[A-Za-z0-9])?)", text)
    body = "".join(_two_way(run) if k % 2 else _escape(run) for k, run in enumerate(runs))
    return rf"\{'LR' if number else 'RL'}{{\persianfont {body}}}"


def _first_font(command: str, fonts: list[str]) -> str:
    choice = ""
    for font in reversed(fonts):
        choice = rf"\IfFontExistsTF{{{font}}}{{{command}{{{font}}}}}{{{choice}}}"
    return choice


def _blocks(grid: np.ndarray, numeric: list[bool]) -> list[list[tuple[int, float]]]:
    """Columns and their widths in em, in groups that fit a page, each led by the row labels."""
    widths = []
    for j in range(grid.shape[1]):
        word = max((len(w) for text in grid[:, j] for w in text.split()), default=1)
        cell = max(map(len, grid[1:, j]), default=1)
        widths.append(0.56 * max(word, min(cell, 24), min(len(grid[0, j]), 8)) + 0.3)
    blocks: list[list[tuple[int, float]]] = [[(0, widths[0])]]
    for j in range(1, len(numeric)):
        if len(blocks[-1]) > 1 and sum(w + 0.7 for _, w in blocks[-1]) + widths[j] > 52:
            blocks.append([(0, widths[0])])
        blocks[-1].append((j, widths[j]))
    return blocks
