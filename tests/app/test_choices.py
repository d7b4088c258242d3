"""What lies behind the page, without a browser."""

import html
import io
import re
import runpy
import sys
import zipfile
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fitcomp
from fitcomp.app import forms, server
from fitcomp.app.draft import Choices
from fitcomp.app.examples import EXAMPLES
from fitcomp.app.kinds import KINDS
from fitcomp.app.uploads import uploads
from fitcomp.app.workspace import Workspace


@pytest.fixture
def client(tmp_path):
    return server.application(Workspace(tmp_path)).test_client()


def post(client, path, **data):
    return client.post(path, data=data, follow_redirects=True).text


@given(st.lists(st.text() | st.sampled_from(["..", "C:\\x\\NUL.csv", "/etc/a", "A", "a"])))
def test_an_upload_never_chooses_a_path(names):
    found = [each.name for each in uploads((name, b"") for name in names)]
    assert len({name.casefold() for name in found}) == len(names)
    for name in found:
        assert PureWindowsPath(name).parts == (name,) and name[0] not in ".-"


def test_an_upload_keeps_the_readers_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "MOST_BYTES", 1_000_000)
    client = server.application(Workspace(tmp_path)).test_client()
    assert "may have 1 MB" in post(client, "/files", files=(io.BytesIO(bytes(6_000_000)), "a.csv"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_read_or_asks(client, name):
    page = post(client, "/example", name=name)
    asks = name in ("warming.csv", "plate.csv")
    assert ("only you can answer" in page, "go on to the protocol" in page) == (asks, not asks)


def test_a_treatment_is_never_pooled_unasked(client):
    rows = "".join(
        f"{t},{jar},{5 * (jar > 2)},{t + jar}\n" for t in range(3) for jar in range(1, 5)
    )
    page = post(client, "/files", files=(io.BytesIO(f"Day,Jar,Dose,A\n{rows}".encode()), "a.csv"))
    assert "differ in column &#39;Dose&#39;" in page
    assert "Is this what you counted?" in post(client, "/fit")
    assert "go on to the protocol" in post(client, "/reading/answers", **{"question-0": "0"})


def file(name, text):
    return io.BytesIO(text.encode()), name


def test_a_table_of_neighbours_is_recognised_with_or_without_its_layout(client):
    rows = "".join(f"{'AB'[k % 2]},{90 // (1 + k)},{k % 4},{k % 3}\n" for k in range(20))
    table = f"focal,seeds,A,B\n{rows}"
    assert "20 counts of offspring" in post(client, "/files", files=file("a.csv", table))
    assert client.get("/reading/plot.png").data.startswith(b"\x89PNG")
    both = [file("a.csv", table), file("a.toml", client.get("/reading/layout.toml").text)]
    assert "20 counts of offspring" in post(client, "/files", files=both)
    assert "go on to the protocol" not in post(client, "/reading/kind", kind="counts")


def offered_kinds(page):
    return re.findall(r'<button name="kind" value="([\w-]+)"', page)


def test_counts_at_only_the_start_and_end_are_offered_as_an_assay(client):
    table = "Flask,Mutant initial,WT initial,Mutant final,WT final\n1,50,60,90,70\n2,40,45,80,60\n"
    assert offered_kinds(post(client, "/files", files=file("a.csv", table))) == ["fitness"]
    post(client, "/reading/answers", **{"question-0": "0", "own-0-0": "24"})
    assert offered_kinds(client.get("/protocol").text) == ["fitness"]
    page = post(client, "/reading/kind", kind="fitness", stay="")
    assert "The reference strain" in page and not offered_kinds(page)
    post(client, "/example", name="two-ciliates.csv")
    assert not offered_kinds(client.get("/protocol").text)


def test_generations_are_offered_as_such_and_thinned_once_in_each(client, monkeypatch):
    asked = []
    monkeypatch.setattr(Workspace, "start", lambda self, task, run, *_: asked.append(run.options))
    rows = "".join(f"{t},1,{2**t},{3**t}\n" for t in range(4))
    post(client, "/files", files=file("a.csv", f"Generation,Jar,A,B\n{rows}"))
    assert offered_kinds(client.get("/protocol").text) == ["ricker", "beverton-holt"]
    post(client, "/reading/kind", kind="ricker")
    post(client, "/fit", dilution="5")
    post(client, "/fit")
    assert [(x.get("transfer_every"), x.get("dilution")) for x in asked] == [(1, 5), (None, None)]


def test_the_files_are_opened_once_for_all_changes(client, monkeypatch):
    reader, opened = sys.modules["fitcomp.reading.read"], []
    real = reader.open_sheets
    monkeypatch.setattr(reader, "open_sheets", lambda *x: opened.append(x) or real(*x))
    post(client, "/example", name="warming.csv")
    assert "go on to the protocol" in post(client, "/reading/answers", **{"question-0": "0"})
    post(client, "/reading/undo")
    assert len(opened) == 1


def test_a_dropped_download_says_which_files_to_drop(client):
    assert "Unzip a-result.zip" in post(client, "/files", files=file("a-result.zip", "PK"))


def test_a_plate_map_may_be_dropped_with_its_export(client):
    wells = [f"{row}{k}" for row in "ABCD" for k in range(1, 7)]
    lines = [["Time", *wells], *([f"{t}:00:00", *[str(t + 1)] * 24] for t in range(4))]
    block = "\n".join(map(",".join, lines))
    export = f"GFP\n{block}\n\nRFP\n{block}\n"
    assert "several channels" not in post(client, "/files", files=file("plate.csv", export))
    both = [file("map.csv", "Well,Strain\nA1,P\nB2,Q\n"), file("plate.csv", export)]
    page = post(client, "/files", files=both)
    assert "several channels" in page and "B2: Q" in page and "B3: unused" in page


def test_a_form_from_another_tab_does_not_act_on_new_files(client):
    first = post(client, "/example", name="warming.csv")
    (address,) = re.findall(r'action="(/reading/answers[^"]*)"', first)
    post(client, "/example", name="warming.csv")
    page = post(client, address, **{"question-0": "0"})
    assert "Nothing was done" in page and "go on to the protocol" not in page
    (address,) = re.findall(r'action="(/reading/answers[^"]*)"', page)
    assert "go on to the protocol" in post(client, address, **{"question-0": "0"})


def test_a_file_that_cannot_be_guessed_can_be_given_a_layout(client):
    table = "Day,Jar,Count of A,Count of B,Photo\n0,1,2,3,17\n1,1,4,5,18/19\n2,1,9,8,20\n"
    page = post(client, "/files", files=file("a.csv", table))
    assert "go on to the protocol" not in page
    (offered,) = re.findall(r"(?s)<textarea[^>]*>(.*)</textarea>", page)
    assert "2 species" in post(client, "/reading/layout", layout=html.unescape(offered))


def test_a_changed_role_replaces_what_was_said_of_that_column():
    before = Choices(flags=(("time", "Day+Hour"), ("ignore", "B"), ("missing", "B")))
    shown = {"Day": "time", "Hour": "time", "T": "", "A": "abundance", "B": "ignore"}
    after = before.with_roles(shown, shown | {"T": "time", "B": "abundance", "Hour": "ignore"})
    assert dict(after.flags)["time"] == "T"
    assert (after.values("abundance"), after.values("ignore")) == (["A", "B"], ["Hour"])
    assert after.values("missing") == ["B"]


def test_typed_options_become_keywords_and_flags():
    typed = {"dilution": "1e2", "fix": "alpha[A,B]=0.5; K[A] = 3", "background": "estimate"}
    found = forms.keywords(typed | {"seed": " "}, KINDS["counts"].options, {})
    assert found == {
        "background": "estimate",
        "fix": {"alpha[A,B]": 0.5, "K[A]": 3},
        "dilution": 100,
    }
    quoted = {"fix": "'K[A]=3'; \"K[B]=4\"", "background": "'estimate'"}
    assert forms.keywords(quoted, KINDS["counts"].options, {}) == {
        "background": "estimate",
        "fix": {"K[A]": 3, "K[B]": 4},
    }
    assert forms.flags({"fix": found["fix"], "by": ["-x"]}) == [
        *("--fix", "alpha[A,B]=0.5", "--fix", "K[A]=3", "--by=-x")
    ]
    for text in ("1,5", "nan", "1:100"):
        with pytest.raises(fitcomp.FitcompError, match="dilution: give"):
            forms.keywords({"dilution": text}, KINDS["counts"].options, {})


def test_a_failure_names_a_box_by_its_label():
    told = forms.in_plain_words("--transfer-every is 0. See --seed.", KINDS["counts"].asked)
    assert told == "“Time between transfers” is 0. See --seed."
    text = "Say which, as in --reference 'E. coli'. Or not, as in --seed 1."
    assert (
        forms.in_plain_words(text, KINDS["fitness"].asked) == "Say which. Or not, as in --seed 1."
    )


def test_the_downloaded_python_repeats_the_result(tmp_path, monkeypatch):
    workspace = Workspace(tmp_path / "work")
    client = server.application(workspace).test_client()
    post(client, "/example", name="assay.csv")
    post(client, "/fit", reference="Mutant")
    workspace.work.job._follower.join()
    zipfile.ZipFile(io.BytesIO(client.get("/result/1/download/result.zip").data)).extractall(
        tmp_path
    )
    monkeypatch.chdir(tmp_path)
    assert list(runpy.run_path("repeat.py")["result"].to_dict()["fitness"]) == ["Ancestor"]
    assert Path("repeated/summary.json").read_bytes() == Path("result/summary.json").read_bytes()

    workspace.runs[1].summary["warnings"] = [{"message": "Give --by Day, or --block Day."}]
    steps = re.findall(r'(--\w+)</code> at the step <a href="/(\w+)', client.get("/result/1").text)
    assert steps == [("--block", "protocol"), ("--by", "reading")]


def test_without_the_extra_the_command_says_how_to_get_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "waitress", None)
    done = command("app")
    assert done.code == 1 and 'pip install ".[app]"' in done.err
