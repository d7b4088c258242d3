"""Figures, tables and methods for a paper."""

import re
import shutil
import subprocess
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from python_calamine import CalamineWorkbook

import fitcomp
from fitcomp.models.registry import MODELS
from fitcomp.phrases import every
from fitcomp.report import latex
from fitcomp.report.figures import lettering
from fitcomp.report.figures.look import Look, drawing
from fitcomp.report.workbook import write_workbook
from fitcomp.workflows.forecast import bands
from fitcomp.workflows.references import references
from tests import fits

LONG = ("Paramecium aurelia", "Paramecium caudatum")
AWKWARD = ("=A1 & 5% $x^2$", "ΔlacZ_1 {é} \\b")


@pytest.fixture(scope="module")
def pair():
    return fits.invented(fits.table(LONG, replicates=1))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    fit = fits.invented(fits.table(AWKWARD, replicates=1))
    return fit, fit.export(tmp_path_factory.mktemp("paper"), width="85mm", italic=True)


def laid_out(drawn):
    figure = np.ravel(drawn)[0].figure
    figure.draw_without_rendering()
    return figure


@pytest.mark.parametrize("name", ["data", "outcomes", "phase_plane", "niche_plane", "residuals"])
def test_nothing_is_clipped_in_one_column(pair, name):
    figure = laid_out(getattr(pair.plot.styled(width=3.4, italic=True), name)())
    whole = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.4
    assert whole.x0 >= 0 and whole.y0 >= 0
    assert whole.x1 <= 3.4 and whole.y1 <= figure.get_figheight()
    assert all(ax.bbox.width > 1.5 * figure.dpi for ax in figure.axes)


def test_a_legend_fits_narrow_axes_of_the_users_own(pair):
    ax = pair.plot.phase_plane(ax=Figure((3.4, 4), layout="constrained").add_subplot())
    figure, legend = laid_out(ax), ax.get_legend()
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())


def test_labels_colours_and_italics_are_the_users_and_do_not_last(pair):
    labels = {"time": "Day", "abundance": "$ per *in vitro* mL", LONG[0]: "*P. aurelia* 51"}
    plot = pair.plot.styled(labels=labels, colours={LONG[0]: "Dark green"})
    [ax] = plot.data(LONG[0])
    assert ax.get_xlabel() == "Day"
    assert ax.get_ylabel() == r"\$ per $\mathit{in}$ $\mathit{vitro}$ mL"
    assert ax.get_title() == r"$\mathit{P}$. $\mathit{aurelia}$ 51"
    assert {line.get_color() for line in ax.lines} == {"#006400"}
    assert pair.plot.data(LONG[0])[0].get_title() == LONG[0]


def test_only_the_latin_of_a_name_is_italic():
    names = ["Bacillus sp. K-12", "Bacillus"]
    with drawing(Look(italic=True, species=names)):
        shown = lettering.italics_as(lettering.name(f"{names[0]}+Bacillus alone"), "<", ">")
    assert shown == "<Bacillus> sp. K-12+<Bacillus> alone"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.text("aéΔ1 $\\_^{}*%#.-\n", min_size=1, max_size=12), st.booleans())
def test_any_name_can_be_drawn_in_italics(name, labelled):
    with drawing(Look(italic=True, species=[name], labels={name: name} if labelled else {})):
        text = Figure().text(0, 0, lettering.drawn(f"{lettering.name(name)} wins", 8))
    assert text.get_window_extent().width > 0


@pytest.mark.parametrize(
    "look, message",
    [
        ({"width": 85}, "with its unit"),
        ({"width": "wide"}, "single or double"),
        ({"labels": {"tim": "Day"}}, "no 'tim'. Choose from time"),
        ({"colours": {LONG[0]: "tael"}}, "not a colour"),
        ({"colours": ["red"]}, "takes a dict"),
        ({"colors": {}}, "no option 'colors'"),
    ],
)
def test_a_bad_choice_is_named_and_nothing_is_written(pair, tmp_path, look, message):
    with pytest.raises(fitcomp.FitcompError, match=message):
        pair.export(tmp_path / "paper", **look)
    assert not list(tmp_path.iterdir())


def test_pdfs_have_their_width_and_fonts_that_journals_take(exported):
    names = re.findall(r"^([\w-]+):", (exported[1] / "captions.txt").read_text("utf-8"), re.M)
    assert "phase-plane" in names
    for name in names:
        pdf = (exported[1] / "figures" / f"{name}.pdf").read_bytes()
        points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
        assert points == pytest.approx(72 * 85 / 25.4) and b"/Type3" not in pdf


def test_the_workbook_holds_every_table(exported):
    fit, folder = exported
    book = CalamineWorkbook.from_path(folder / "tables.xlsx")
    assert book.sheet_names == [*fit.tables, "courses"]
    head, *rows = book.get_sheet_by_name("parameters").to_python()
    found = pd.DataFrame(rows, columns=head).set_index("parameter")
    pd.testing.assert_series_equal(found["estimate"], fit.parameters["estimate"], rtol=1e-14)


def test_text_stays_text_in_a_workbook(tmp_path):
    names = ["=A1", "0092", "SEPT2", "#N/A", "TRUE", "-x", "a\x01b"]
    frame = pd.DataFrame({"=name": names, "value": [1.5, np.nan, np.inf, 0, 0, 0, 0]})
    write_workbook({"names": frame}, tmp_path / "a.xlsx")
    texts, values = openpyxl.load_workbook(tmp_path / "a.xlsx")["names"].columns
    assert [cell.value for cell in texts] == ["=name", *names[:-1], "a\\x01b"]
    assert {cell.data_type for cell in texts} == {"s"}
    assert [cell.value for cell in values[1:4]] == [1.5, None, "inf"]


def test_latex_escapes_names_and_never_rounds_to_certainty():
    frame = pd.DataFrame({"first": [r"[a_b]&\input{x}%"], "p": [1.0], "K": [1.234e9]})
    expected = r"{[}a\_b{]}\&\textbackslash{}input\{x\}\% & \textgreater{}0.99 & "
    assert expected + r"$1.23 \times 10^{9}$ \\" in latex.table(frame, {"p"})


def test_latex_opens_its_quotes():
    assert latex.escaped("""'A' ("B") 5' A's""") == "`A' (``B'') 5' A's"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_typesets_everything(exported, tmp_path):
    parts = [path.read_text("utf-8") for path in exported[1].rglob("*.tex")]
    parts += [latex.Prose.with_formulas(model.formulas).latex for model in MODELS.values()]
    with drawing(Look(labels={"A": "Schizosaccharomyces kephir " * 4}, species=["A"])):
        parts.append(latex.table(pd.DataFrame({"species": ["A", "CO₂ 10⁻³"]}), set()))
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "a.tex").write_text("\n\n".join([start, *parts, r"\end{document}"]), "utf-8")
    line = ["pdflatex", "-halt-on-error", "-draftmode", "a.tex"]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert run.returncode == 0, run.stdout[-1500:]
    assert all(float(x) < 40 for x in re.findall(rb"Overfull \\hbox \(([\d.]+)pt", run.stdout))


@pytest.mark.parametrize("name", MODELS)
def test_each_model_gives_its_equations_and_their_sources(name):
    text = f"{MODELS[name].formulas} {MODELS[name].symbols}"
    assert "=" in text and not set(latex.Prose.with_formulas(text).plain) & set("$\\{}")
    for formula in re.findall(r"\$[^$]+\$", text):
        MathTextParser("path").parse(formula)
    assert len(references(text)) == len(set(re.findall(r"\w+ \d{4}\)", text)))


@pytest.mark.parametrize(
    "period, unit, words",
    [
        (1, "generation", "generation"),
        (2, "cycle", "2 cycles"),
        (1, "d", "1 d"),
        (3, None, "3 time units"),
    ],
)
def test_a_period_agrees_with_its_unit(period, unit, words):
    assert every(period, unit) == f"every {words}"


def test_the_methods_cite_what_they_list():
    text = fits.sampled().to_dict()["methods"]
    assert "dNᵢ/dt = " in text and "αᵢⱼ" in text
    assert len(references(text)) == len(set(re.findall(r"[\w.] \d{4}\)", text))) >= 4


def test_the_command_exports_a_released_fit_and_replaces_only_when_told(command):
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", "old")
    before = fits.contents(Path("old"))
    assert command("export", "old", "--label", "time=Day of culture", "--width", "3in").code == 0
    assert "Day of culture" in Path("old-paper/figures/data.svg").read_text("utf-8")
    assert "Gause GF (1934)" in Path("old-paper/methods.txt").read_text("utf-8")
    with pytest.raises(fitcomp.FitcompError, match="--overwrite"):
        fitcomp.load("old").export("old-paper")
    assert command("export", "old", "--out", "old", "--overwrite").code == 1
    assert fits.contents(Path("old")) == before


def test_the_phase_plane_has_each_mixtures_readings_and_course():
    ax = fits.invented().plot.phase_plane()
    mixed = fits.table().query("culture == 'A+B' and replicate == '1'")
    read = mixed.pivot(index="time", columns="species", values="abundance").to_numpy()
    dots = [line.get_xydata() for line in ax.lines if line.get_marker() == "."]
    assert len(dots) == 2 and dots[0] == pytest.approx(read)
    [course] = [line for line in ax.lines if line.get_label() == "course of a mixture"]
    assert course.get_xydata()[-1] == pytest.approx([100 / 1.4] * 2, rel=0.03)


def test_under_transfers_a_path_ends_where_the_isoclines_meet():
    protocol = {"transfer_every": 10.0, "dilution": 20.0}
    truth = {"r": [0.8, 0.8], "K": [100, 100], "alpha": [0.4, 0.4], "times": range(0, 61, 10)}
    table = fitcomp.simulate(**truth, **protocol, replicates=1, seed=0).table
    ax = fits.invented(table, settings=protocol).plot.phase_plane()
    [course] = [line for line in ax.lines if line.get_label() == "course of a mixture"]
    mean = 100 * (1 - np.log(20) / 10 / 0.8) / 1.4
    assert course.get_xydata()[-1] == pytest.approx([mean, mean], rel=0.03)


def test_a_band_is_smooth_and_still_holds_its_share():
    draws = pd.DataFrame({"r[A]": 0.8, "K[A]": 100.0, "sigma[A]": 0.3}, index=range(400))
    table = fits.table(["A"], [["A"]], 1)
    plateau = bands(fits.invented(table, draws=draws)).query("12 < time < 18")
    upper = np.log(plateau["upper"] / 100)
    # Unsmoothed, each has a standard error of 0.025, and so a second difference one of 0.06.
    assert np.abs(np.diff(upper, 2)).max() < 0.015
    assert upper.mean() == pytest.approx(1.96 * 0.3, abs=0.03)


def test_the_matrix_gives_the_probability_of_each_pairs_likeliest_outcome():
    names = ("A", "B", "C")
    table = fits.table(cultures=list(combinations(names, 2)), replicates=1)
    ax = fits.invented(table, draws=fits.draws(0.3, names)).plot.outcomes()
    cells = {tuple(np.round(text.get_position())): text.get_text() for text in ax.texts}
    assert len(cells) == 6
    assert (cells[0, 1], cells[1, 0], cells[1, 2]) == ("0.70", "0.70", ">0.99")


def test_an_export_carries_the_verdict_and_its_warnings(tmp_path):
    counts = {"time": [0, 1] * 3, "replicate": [1, 1, 2, 2, 3, 3], "culture": "mixed"}
    counts |= {"Ancestor": [90, 80, 70, 75, 60, 50], "Mutant": [80, 9, 75, 0, 65, 7]}
    result = fitcomp.fitness(pd.DataFrame(counts))
    said = (result.export(tmp_path) / "verdict.txt").read_text("utf-8")
    warnings = [each["message"] for each in result.to_dict()["warnings"]]
    assert warnings and all(text in said for text in [result.verdict, *warnings])
    table = (tmp_path / "tables" / "fitness.tex").read_text("utf-8")
    assert "selection" in table and "W lower" not in table  # which is undefined here


def test_a_fitness_assay_is_exported_too(tmp_path):
    result = fitcomp.fitness(Path(__file__).parents[1] / "cases" / "fitting" / "fitness_assay.csv")
    folder = result.export(tmp_path, width="single", labels={"W": "Fitness in glucose"})
    assert "Wiser MJ" in (folder / "methods.txt").read_text("utf-8")
    assert "Fitness in glucose" in (folder / "figures" / "forest-w.svg").read_text("utf-8")
    assert openpyxl.load_workbook(folder / "tables.xlsx").sheetnames == list(result.tables)
