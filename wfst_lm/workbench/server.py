"""Starting and stopping the server, which listens on loopback only."""

import json
import logging
import secrets
import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from waitress import create_server, wasyncore

from wfst_lm.errors import InputError
from wfst_lm.formats.files.output import PRIVATE
from wfst_lm.tasks.draft.finding import RUN, find_project
from wfst_lm.tasks.draft.history import claim
from wfst_lm.workbench.app import make_app
from wfst_lm.workbench.project import OpenProject

_HOST = "127.0.0.1"
_THREADS = 8


class Workbench:
    """A running server for a project's folder. `address` is its page, and `close` stops it."""

    def __init__(self, folder: Path, port: int | None = None) -> None:
        find_project(folder)
        claim(folder / RUN)
        # With the same address as last time, a tab that was left open goes on saving.
        path = folder / RUN / PRIVATE / "server.json"
        token, last = secrets.token_urlsafe(24), 0
        with suppress(OSError, ValueError, TypeError):
            token, last = json.loads(path.read_bytes())
        listener = _listening(port, last)
        port = listener.getsockname()[1]
        path.touch(0o600)
        path.write_text(json.dumps([token, port]))
        # Waitress would otherwise warn whenever a request has to wait.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        app, self._channels = make_app(OpenProject(folder), token, port), dict[int, object]()
        self._server = create_server(app, self._channels, sockets=[listener], threads=_THREADS)
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._thread.start()
        self.address = f"http://{_HOST}:{port}/?token={token}"

    def wait(self) -> None:
        """Return once the server has stopped."""
        while self._thread.is_alive():
            self._thread.join(0.5)  # On Windows, Ctrl-C cannot interrupt an endless wait.

    def close(self) -> None:
        """Stop listening. A round that is under way goes on."""
        if self._thread.is_alive():
            self._server.task_dispatcher.shutdown()
            self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _listening(port: int | None, last: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, last if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((_HOST, 0))
        raise InputError(f"port {port} cannot be used ({error.strerror}); choose another") from None
