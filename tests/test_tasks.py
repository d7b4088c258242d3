"""The task script, short of installing anything."""

import re
import shutil
import sys

import pytest

import tasks


def test_the_demo_gives_the_verdict_in_the_readme(command):
    shutil.copytree(tasks.ROOT / "data", "data")
    finished = command(*tasks.DEMO.split())
    assert finished.code == 0, finished.err
    # The word "probably" comes and goes at 0.95, which is within Monte Carlo error.
    pattern = r"^(\w+) (?:probably )?excludes (\w+) \(probability ([\d.]+)\)"
    readme = (tasks.ROOT / "README.md").read_text(encoding="utf-8")
    said, quoted = (re.search(pattern, text, re.M).groups() for text in (finished.out, readme))
    assert said[:2] == quoted[:2]
    assert float(said[2]) == pytest.approx(float(quoted[2]), abs=0.04)


def test_every_dependency_has_a_minimum_to_test():
    pins = tasks.lowest_versions()
    assert {"numpy", "nutpie", "dask[distributed]"} < {pin.split("==")[0] for pin in pins}
    assert tasks.lowest("a-b[c]>=0.16,<0.17") == "a-b[c]==0.16"
    with pytest.raises(SystemExit, match="name>=version"):
        tasks.lowest("numpy<3")


def test_a_step_that_fails_stops_the_task():
    with pytest.raises(SystemExit) as stop:
        tasks.run(sys.executable, "-c", "raise SystemExit(3)")
    assert stop.value.code == 3


def test_an_install_is_repeated_only_if_it_failed_or_the_project_changed(tmp_path, monkeypatch):
    calls = []

    def run(*words):
        calls.append(words)
        if len(calls) == 1:
            sys.exit(1)

    monkeypatch.setattr(tasks, "run", run)
    monkeypatch.setattr(shutil, "which", lambda name, path: path / name)
    with pytest.raises(SystemExit):
        tasks.environment(tmp_path, ".")
    original = tasks.PYPROJECT
    for text, installs in [(original, 2), (original, 2), ("changed", 3), (original, 4)]:
        monkeypatch.setattr(tasks, "PYPROJECT", text)
        tasks.environment(tmp_path, ".")
        assert len(calls) == installs
