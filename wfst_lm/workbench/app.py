"""The server's routes. They answer only its own page, and only with the token."""

import io
import secrets
from typing import Any

from flask import Flask, Response, abort, request, send_file
from flask.typing import ResponseReturnValue

from wfst_lm.errors import InputError
from wfst_lm.workbench.edits import read_edits, save_edits
from wfst_lm.workbench.project import OpenProject

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def make_app(project: OpenProject, token: str, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    hosts = [f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    @app.before_request
    def refuse_strangers() -> None:
        # A web page can point a name of its own at this machine, so the host counts too.
        host, own = request.headers.get("Host"), f"http://{request.headers.get('Host')}"
        if host not in hosts or request.headers.get("Origin", own) != own:
            abort(403, "This server answers only its own page.")
        if not secrets.compare_digest(request.args.get("token", "").encode(), token.encode()):
            abort(403, "Open the whole address that wfst-lm printed, with its token.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> Response:
        return Response(str(error), 400, mimetype="text/plain")

    @app.get("/")
    def page() -> str:
        return project.page()

    @app.get("/state")
    def state() -> dict[str, Any]:
        key = request.args["key"]
        work = read_edits(project.folder, key) if key else {}
        news = {} if work.get("saves") == request.args.get("saves", type=int) else work
        return {"version": project.version(key), **project.progress(), **news}

    @app.post("/edits")
    def edits() -> ResponseReturnValue:
        key = request.args["key"]
        if save_edits(project.folder, key, request.get_data(as_text=True)):
            return {}
        return read_edits(project.folder, key)

    @app.post("/draft")
    def draft() -> dict[str, Any]:
        project.start_round()
        return {}

    @app.get("/sound")
    def sound() -> Response:
        begin, end = (request.args.get(name, 0.0, type=float) for name in ("begin", "end"))
        return Response(project.sound(request.args["id"], begin, end), mimetype="audio/wav")

    @app.get("/search")
    def search() -> list[dict[str, Any]]:
        return [hit._asdict() for hit in project.search(request.args["word"])]

    @app.get("/export/<kind>")
    def export(kind: str) -> Response:
        name, content = project.export(kind)
        return send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    return app
