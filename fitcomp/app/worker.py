"""One task, in a process of its own so that it can be cancelled. It runs in a run's folder.

The request is a line of JSON on standard input. Progress and any error are lines of JSON on
standard output.
"""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

import fitcomp
from fitcomp.app.jobs import stop_tree
from fitcomp.report import safe
from fitcomp.workflows.progress import LISTENER


def _say(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def _analysed(request: dict[str, Any]) -> Any:
    return getattr(fitcomp, request["function"])(request["files"], **request["options"])


def _result(request: dict[str, Any]) -> Any:
    """Only a fit can be loaded. The same seed gives any other result again."""
    if request["function"] != "fit":
        return _analysed(request)
    saved: Any = fitcomp.load(request["result"])
    return saved[request["group"]] if request.get("group") else saved


def _write(answer: Any, task: str) -> None:
    """The text is for the download, and the HTML for the page."""
    safe.write_text(f"{answer}\n", Path(f"{task}.txt"))
    safe.write_text(answer._repr_html_(), Path(f"{task}.html"))


def perform(request: dict[str, Any]) -> None:
    task, given = request["task"], request["given"]
    if task == "analyse":
        result = _analysed(request)
        _say(stage="Drawing the report", done=0.0)
        result.save(request["result"])
    elif task == "paper":
        result = _result(request)
        _say(stage="Drawing the figures", done=0.0)
        result.export(task, overwrite=True, **given)
    elif task == "outcome":
        _write(_result(request).outcome(**given), task)
    else:
        plan = fitcomp.design(_result(request), **given)
        plan.save("plan.csv", overwrite=True)
        _write(plan, task)


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    stop_tree()


def main() -> None:
    request = json.loads(sys.stdin.readline())
    # On Windows, a waiting read of a pipe can stall the loading of libraries.
    if sys.platform != "win32":
        threading.Thread(target=_end_with_the_server, daemon=True).start()
    LISTENER.set(lambda stage, done: _say(stage=stage, done=float(done)))
    try:
        perform(request)
    except (fitcomp.FitcompError, OSError) as error:
        _say(error=str(error))
        sys.exit(1)


if __name__ == "__main__":
    main()
