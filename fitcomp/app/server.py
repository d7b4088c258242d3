"""Start the page's server on this computer alone, and clear up after it."""

import logging
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import closing
from pathlib import Path

from flask import Flask, Response, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from waitress import create_server
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from fitcomp import __version__
from fitcomp.app.guard import LOOPBACK, Guard
from fitcomp.app.pages import files, fitting, reading, results
from fitcomp.app.pages.common import Missing, mark_form, refuse_stale_form
from fitcomp.app.workspace import Workspace
from fitcomp.errors import FitcompError
from fitcomp.reading.formats.sheet import MOST_BYTES

_FORM_BYTES = 4_000_000  # beside the files; a layout is typed into a form
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # the last two come when the window is closed
_NEVER_WAIT = ("static", "fitting.progress")


def application(workspace: Workspace) -> Flask:
    app = Flask(__package__)
    app.config.update(
        MAX_CONTENT_LENGTH=MOST_BYTES + _FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=_FORM_BYTES,
        MAX_FORM_PARTS=5000,
    )
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.extensions["workspace"] = workspace
    app.context_processor(lambda: {"workspace": workspace, "version": __version__})
    for module in (files, reading, fitting, results):
        app.register_blueprint(module.pages)
    turn = threading.Lock()

    @app.before_request
    def wait_for_turn() -> None:
        if request.endpoint not in _NEVER_WAIT:
            g.has_turn = turn.acquire()

    app.url_defaults(mark_form)
    app.before_request(refuse_stale_form)

    @app.teardown_request
    def end_turn(_: object) -> None:
        if g.pop("has_turn", False):
            turn.release()

    @app.after_request
    def keep_fresh(response: Response) -> Response:
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(Missing)
    def start_again(_: Missing) -> ResponseReturnValue:
        return redirect(url_for("files.choose"), 303)

    @app.errorhandler(FitcompError)
    @app.errorhandler(OSError)
    @app.errorhandler(RequestEntityTooLarge)
    def say_and_go_back(error: Exception) -> ResponseReturnValue:
        too_large = f"That is too large. The files may have {MOST_BYTES // 10**6} MB in all."
        workspace.notice = too_large if isinstance(error, HTTPException) else str(error)
        came_from = request.referrer if request.method == "POST" else None
        own = came_from and came_from.startswith(request.url_root)
        return redirect(came_from if came_from and own else url_for("files.choose"), 303)

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> ResponseReturnValue:
        return render_template("lost.html", code=error.code), error.code or 500

    return app


def serve(port: int, *, browser: bool) -> None:
    """Serve until Ctrl-C. Port 0 is any that is free."""
    try:
        listening = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError):
        raise FitcompError(
            f"Port {port} cannot be used. Leave out --port, or give another."
        ) from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    for ending in (getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(ending, lambda *_: sys.exit())
    with (
        listening,
        tempfile.TemporaryDirectory(prefix="fitcomp-", ignore_cleanup_errors=True) as folder,
        closing(Workspace(Path(folder))) as workspace,
    ):
        guard = Guard(application(workspace), listening.getsockname()[1])
        server = create_server(guard, sockets=[listening], threads=6, ident="fitcomp")
        print(f"fitcomp is open at {guard.address}")
        print("Download what you want to keep. Then press Ctrl-C here to close it.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[guard.address], daemon=True).start()
        server.run()
