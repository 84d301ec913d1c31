"""The derivations as LaTeX and as text."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp

import symutp as su
from symutp.cli import main
from symutp.formulas.lookup import names

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
INTERNAL = re.compile(
    r"pivot|inverse\b(?!\})|[a-z]tilde|[a-z]gap|[a-z]bar|user_|leads|logistic|_squared|defined|IsNaN|Grouped|Piecewise"
)


def test_a_scalar_page():
    page = su.formula(np.exp, degree=2)
    assert r"y_{d} &= \frac{1}{d} \sum_{k=1}^{d} \tilde{x}_{k} y_{d - k}" in page.latex
    assert r"y_{1} &= \tilde{x}_{1} y_{0}" in page.latex
    assert r"\bar{x} &= y \bar{y}" in page.latex
    assert "y_1 = xtilde_1 * y_0" in page.source or "y_1 = y_0 * xtilde_1" in page.source
    assert r"y_{0} &= \frac{1}{1 + e^{- x_{0}}}" in su.formula("expit").latex
    assert "$$" in page._repr_markdown_()
    assert "\\" not in str(page)


def test_a_matrix_page_walks_through_the_derivation():
    page = su.formula(su.qr)
    for part in ("Q R &= A", r"Q_{0} R_{d}", r"R_{d} &= Y R_{0}", r"\bar{A} &= \bar{W} R^{-\mathsf{H}}"):
        assert part in page.latex
    assert "multiply(at(R, d), False, 1, Y, at(R, 0, UPPER))" in page.source


def test_a_ladder_says_so():
    for name in ("gamma", "polygamma"):
        assert "ladder of derivatives" in " ".join(str(su.formula(name)).split())


def test_no_page_shows_an_internal_name():
    for name in names():
        page = su.formula(name, degree=2)
        assert not INTERNAL.findall(page.latex + str(page).partition("\n")[2]), name


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ValueError, match="Did you mean cholesky"):
        su.formula("choleski")


def test_tex_needs_no_tex_and_pdf_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["latex", "sin", "-o", str(tmp_path / "a.tex")]) == 0
    assert r"\end{document}" in (tmp_path / "a.tex").read_text()
    assert main(["latex", "sin", "-o", str(tmp_path / "a.pdf")]) == 1
    assert "texlive" in capsys.readouterr().err
    assert not (tmp_path / "a.pdf").exists()


@needs_tex
def test_the_whole_catalogue_fits_on_the_page(tmp_path):
    u = sp.Symbol(r"\input{x}")
    su.elementary(r"λ_1 \end{document} 50% #$&~^ é", sp.sin(sum(sp.exp(k * u) / (k + u) for k in range(1, 9))))
    assert main(["latex", "--degree", "4", "-o", str(tmp_path / "all.tex")]) == 0
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert run.returncode == 0, run.stdout[-1000:]
    assert re.findall(rb"Overfull \\hbox.*", run.stdout) == []


@needs_tex
def test_pdf(tmp_path):
    assert main(["latex", "qr", "tanh", "-o", str(tmp_path / "a.pdf")]) == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
