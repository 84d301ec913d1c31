"""Lay pages out as LaTeX, Markdown or plain text, and run TeX."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from symutp.codegen.environment import render
from symutp.formulas.notation import Latex, Text, operator_name
from symutp.formulas.page import Equations, Page, Prose

# In widths of an average letter, for the right side of an equation on an A4 page.
_LINE = 62
_TOKENS = re.compile(r"\\(?:begin|end)\{\w+\}|\\(?:left|right)\b|\\[A-Za-z]+|\\.| [+-] |.", re.DOTALL)
_INVISIBLE = re.compile(r"\\(left|right|[Bb]ig[lr]|t?frac|tilde|bar|mathsf|operatorname|text|begin.*|end.*|!)|[{}_^ &]")


def _size_of(token: str) -> float:
    if token.strip() in "+-" or token == r"\sum":
        return 2.4
    return 2.5 if re.fullmatch(r"\\(a?r?c?(sin|cos|tan)h?|ln|log)", token) else 1


def _width(tex: str) -> float:
    """Estimate the width. The parts of a fraction count as if they stood side by side, which is on the safe side."""
    total, small = 0.0, [False]
    previous = ""
    for token in _TOKENS.findall(tex):
        if token == "{":
            small.append(small[-1] or previous in "_^")
        elif token == "}" and len(small) > 1:
            small.pop()
        elif not _INVISIBLE.fullmatch(token):
            total += _size_of(token) * (0.6 if small[-1] else 1)
        previous = token
    return total


def _broken(tex: str) -> list[str]:
    """Break before the signs that no brace or stretching bracket encloses."""
    pieces, depth = [""], 0
    for token in _TOKENS.findall(tex):
        depth += (token in ("{", r"\left") or token.startswith(r"\begin")) - (
            token in ("}", r"\right") or token.startswith(r"\end")
        )
        if depth == 0 and token in (" + ", " - "):
            pieces.append("")
        pieces[-1] += token
    lines = pieces[:1]
    for piece in pieces[1:]:
        if _width(lines[-1] + piece) > _LINE:
            lines.append("")
        lines[-1] += piece
    return lines


def _aligned(equations: Equations, printer: Latex, for_paper: bool) -> str:
    def fitted(line: str) -> str:
        return rf"\fitted{{{line}}}" if for_paper and _width(line) > _LINE else line

    rows = (
        f"{printer.doprint(left)} &= " + " \\\\\n&\\qquad {}".join(map(fitted, _broken(printer.doprint(right))))
        for left, right in equations
    )
    return " \\\\\n".join(rows)


def _sentence(prose: Prose, printer: Latex) -> str:
    return prose.text.format(*(f"${printer.doprint(part)}$" for part in prose.mathematics))


def as_latex(page: Page, for_paper: bool = False) -> str:
    """Return the body of a page, which needs the amsmath package."""
    printer, blocks = Latex(page.labels), []
    for heading, part in page.parts.items():
        blocks.append(rf"\subsubsection*{{{heading}}}")
        blocks.extend(
            _sentence(block, printer)
            if isinstance(block, Prose)
            else f"\\begin{{align*}}\n{_aligned(block, printer, for_paper)}\n\\end{{align*}}"
            for block in part
        )
    # A display that opens a paragraph would be set below an empty line.
    return re.sub(r"(section\*\{.*\}\n)(?=\\begin)", r"\1\\noprose\n" if for_paper else r"\1", "\n".join(blocks)) + "\n"


def as_markdown(page: Page) -> str:
    """Return a page for Jupyter or MyST."""
    printer, blocks = Latex(page.labels), []
    for heading, part in page.parts.items():
        blocks.append(f"**{heading}**")
        blocks += [
            _sentence(block, printer)
            if isinstance(block, Prose)
            else f"$$\n\\begin{{aligned}}\n{_aligned(block, printer, False)}\n\\end{{aligned}}\n$$"
            for block in part
        ]
    return "\n\n".join(blocks) + "\n"


def as_text(page: Page) -> str:
    """Return a page for a terminal."""
    printer, lines = Text(page.labels), [f"{page.name}: {page.title}".removesuffix(": ")]
    for heading, part in page.parts.items():
        lines += ["", heading]
        for block in part:
            if isinstance(block, Prose):
                lines.append(
                    textwrap.fill(
                        block.text.format(*map(printer.doprint, block.mathematics)),
                        100,
                        initial_indent="  ",
                        subsequent_indent="  ",
                    )
                )
                continue
            equations = (f"{printer.doprint(left)} = {printer.doprint(right)}" for left, right in block)
            lines += [
                textwrap.fill(text, 100, initial_indent=" " * 6, subsequent_indent=" " * 12, break_on_hyphens=False)
                for text in equations
            ]
    return "\n".join(lines)


def document(pages: Sequence[Page]) -> str:
    """Return a whole LaTeX document, with contents and notation."""
    sections = [(page.title or f"${operator_name(page.name)}$", as_latex(page, for_paper=True)) for page in pages]
    return render("latex/document.tex.j2", sections=sections)


def typeset(source: str) -> bytes:
    """Return the PDF of a LaTeX document."""
    program = shutil.which("pdflatex")
    if program is None:
        raise FileNotFoundError(
            "a PDF needs pdflatex: install TeX Live (apt install texlive-latex-base) or MacTeX, or write a .tex file"
        )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "formulas.tex").write_text(source, encoding="utf-8")
        for _ in range(3):  # The table of contents is written, is read, and has then moved the pages.
            command = [program, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "formulas.tex"]
            run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
            if run.returncode:
                raise ChildProcessError(f"pdflatex failed:\n{run.stdout.decode(errors='replace')[-1500:]}")
        return Path(folder, "formulas.pdf").read_bytes()
