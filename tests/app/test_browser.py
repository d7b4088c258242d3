"""A real browser on a real server, used as a biologist would."""

import http.client
import io
import json
import shlex
import signal
import socket
import tomllib
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest

import fitcomp
from tests.app.conftest import started

HTML = "<b>x</b>"


def drop(page, **files):
    given = [{"name": k, "mimeType": "text/plain", "buffer": x} for k, x in files.items()]
    with page.expect_navigation():
        page.locator("[name=files]").set_input_files(given)


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return Path(started.value.path()).read_bytes()


def text(page, selector="main"):
    return page.locator(selector).first.inner_text()


def messy():
    """A title, semicolons, a flag that is no species, and a name that looks like HTML."""
    table = fitcomp.simulate(species=["A", "B"], replicates=2, times=range(0, 20, 2), seed=3).table
    sheet = table.pivot(index=["culture", "replicate", "time"], columns="species")["abundance"]
    sheet = sheet.round(1).reset_index().set_axis(["Mix", "Jar", "Day", HTML, "B"], axis=1)
    sheet["Cloudy"] = (sheet["Day"] > 4 * sheet["Jar"].astype(int)).astype(int)
    return ("Counts in March\n\n" + sheet.to_csv(sep=";", decimal=",", index=False)).encode()


def test_a_messy_file_through_a_question_to_a_verdict_and_downloads(page, server, command):
    drop(page, **{"../../my counts.csv": messy()})
    assert "'Cloudy' is never anything but 0 or 1" in text(page, "legend")
    assert not page.get_by_role("link", name="go on").count()
    page.get_by_label("It is no species").check()
    press(page, "Use my answer")
    assert f"2 species ('{HTML}' and 'B') in 6 vessels" in text(page, "#found")
    first = page.locator(".sheet tbody tr").nth(3).locator("td")
    uses = [each.get_attribute("class") for each in first.all()]
    assert uses == ["label", "label", "time", "reading", None, "unused"]
    assert page.locator("img.plot").evaluate("x => x.naturalWidth") > 500

    press(page, "go on to the protocol", "link")
    page.get_by_text("Other options").click()
    page.get_by_label("--seed").fill("7")
    press(page, "Fit")
    verdict = text(page, ".verdict")
    assert verdict.startswith(f"{HTML} and B") and "coexist" in verdict
    page.reload()
    assert text(page, ".verdict") == verdict and not page.locator("main b").count()

    press(page, "Try other conditions", "link")
    page.get_by_label("Time between transfers").fill("1")
    page.get_by_label("Dilution at each transfer").fill("1000")
    press(page, "Show the outcome")
    assert "die out" in text(page, "#outcome .verdict")  # no r is near log(1000)
    page.get_by_label("How many counts").fill("12")
    press(page, "Make a plan")
    assert len(download(page, "the sheet to fill in").splitlines()) - 1 > 0
    assert not page.locator("main b").count()

    press(page, "Download", "link")
    page.get_by_label("Name for B").fill("*B. subtilis*")
    press(page, "Make the figures")
    paper = zipfile.ZipFile(io.BytesIO(download(page, "Download the figures")))
    assert page.get_by_alt_text("The figure data").evaluate("x => x.naturalWidth") > 500
    assert paper.read("paper/figures/data.pdf").startswith(b"%PDF")
    assert b"subtilis" in paper.read("paper/figures/data.svg")
    assert "parameters" in openpyxl.load_workbook(paper.open("paper/tables.xlsx")).sheetnames

    zipfile.ZipFile(io.BytesIO(download(page, "Download everything"))).extractall()
    assert "die out" in Path("outcome.txt").read_text("utf-8")
    assert all(Path(x).exists() for x in ("plan.txt", "plan.csv", "paper/methods.txt"))
    _, *words = shlex.split(text(page, "#command"))
    assert words[:2] == ["fit", "data/my_counts.csv"] and "7" in words
    assert json.loads(command(*words, "--json").out) == fitcomp.load("result").to_dict()
    assert fitcomp.load("repeated").draws.equals(fitcomp.load("result").draws)
    assert len(list(server.folder.rglob("my_counts.csv"))) == 1


def test_roles_are_changed_by_clicking_and_the_layout_is_used_again(page, server):
    table = "Day,Jar,A,B,Size\n" + "".join(f"{t},1,{2**t},{3**t},{t * t + 1}\n" for t in range(4))
    drop(page, **{"march.csv": table.replace("Size", "Len").encode()})
    assert "3 species" in text(page, "#found")
    page.get_by_label("What column Len holds").select_option("left out")
    press(page, "Use these roles")
    assert "2 species" in text(page, "#found")
    layout = download(page, "Save this layout")
    assert tomllib.loads(layout.decode())["table"][0]["ignore"] == ["Len"]
    press(page, "Undo")
    assert "3 species" in text(page, "#found")

    page.goto(server.address)
    april = table.replace("Size", "Len") + "9,1,50,60,7\n"
    drop(page, **{"april.csv": april.encode(), "lab.toml": layout})
    assert "2 species ('A' and 'B') in 1 vessel, read at 5 times" in text(page, "#found")


def test_a_plate_with_a_clicked_map(page):
    press(page, "Mark row A as fast")
    for row, held in (("A", "fast"), ("B", HTML)):
        page.get_by_role("button", name=f"Row {row}").click()
        page.get_by_label("These wells held").fill(held)
        press(page, "Mark them")
    page.get_by_role("button", name="Row A").focus()
    for key in ["ArrowDown"] * 3 + ["ArrowRight", "Space", "ArrowRight", "Space"]:
        page.keyboard.press(key)
    press(page, "They are blanks")
    page.get_by_label("B6").click()
    press(page, "They are unused")
    (plate,) = tomllib.loads(download(page, "Save this layout").decode())["plate"]
    assert plate["wells"] == {
        "fast": [f"A{k}" for k in range(1, 7)],
        HTML: [f"B{k}" for k in range(1, 6)],
    }
    assert plate["blank_wells"] == ["D1", "D2"]
    assert "in 11 vessels" in text(page, "#found") and not page.locator("main b").count()


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "is empty"),
        (b"PK\x03\x04 no workbook", "bad.xlsx"),
        (b"Day,A\n0,1\n1,<i>\n2,3\n", "'<i>'"),
    ],
)
def test_a_bad_file_gets_a_message(page, content, message):
    drop(page, **{"bad.xlsx": content})
    assert message in text(page, ".problem, .questions")
    assert "Traceback" not in text(page) and not page.locator("main i").count()


def test_a_failed_and_a_cancelled_fit_leave_the_page_usable(page, server):
    press(page, "A fitness assay")
    press(page, "go on to the protocol", "link")
    press(page, "Fit")
    verdict = text(page, ".verdict")
    assert "Mutant" in verdict

    press(page, "Files", "link")
    press(page, "Two ciliates")
    press(page, "go on to the protocol", "link")
    page.get_by_text("Other options").click()
    page.get_by_label("--fix").fill("K[nobody]=3")
    press(page, "Fit")
    assert "K[nobody]" in text(page, ".problem")

    page.get_by_label("--fix").fill("")  # still in view
    page.get_by_label("--ess").fill("100000")
    press(page, "Fit")
    page.get_by_text("Sampling").wait_for()
    assert psutil.Process(server.pid).children()
    press(page, "Cancel")
    assert "Cancelled" in text(page, ".problem") and not psutil.Process(server.pid).children()
    assert page.get_by_label("--ess").input_value() == "100000"
    press(page, "Result", "link")
    assert text(page, ".verdict") == verdict and "from assay" in text(page, "#earlier")


def status(server, path, method="GET", **headers):
    address = urlsplit(server.address)
    connection = http.client.HTTPConnection(address.hostname, address.port)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status


def test_only_the_browser_that_has_the_address_is_answered(server):
    address = urlsplit(server.address)
    home, undo, own = address.path, f"{address.path}reading/undo", f"http://{address.netloc}"
    assert (status(server, home), status(server, undo, "POST", Origin=own)) == (200, 303)
    for path in ("/", "/static/app.js", f"{home[:-2]}/", "/%C3%A9/"):
        assert status(server, path) == 403
    for host in ("example.org", f"example.org:{address.port}", "127.0.0.1:1"):
        assert status(server, home, Host=host) == 403
    for origin in ("http://example.org", "http://127.0.0.1:1", "null"):
        assert status(server, undo, "POST", Origin=origin) == 403
    assert status(server, f"{home}static/../server.py") == 404


def test_it_listens_on_loopback_alone(server):
    own = psutil.Process(server.pid)
    connections = getattr(own, "net_connections", None) or own.connections
    listening = [x.laddr for x in connections() if x.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(server.address).port)]


def test_closing_the_window_deletes_the_copies(tmp_path):
    if not hasattr(signal, "SIGHUP") or signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        pytest.skip("there is no hang-up signal here")
    with started(tmp_path) as process:
        assert list(tmp_path.glob("fitcomp-*"))
        process.send_signal(signal.SIGHUP)
        process.wait(60)
    assert not list(tmp_path.glob("fitcomp-*"))


def test_a_port_in_use_gets_a_message(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = command("app", "--port", taken.getsockname()[1], "--no-browser")
    assert done.code == 1 and "cannot be used" in done.err
