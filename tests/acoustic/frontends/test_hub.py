"""Downloads, from a stand-in for Hugging Face on this machine."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.small_networks import save_multilingual
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork, Wanted
from wfst_lm.errors import InputError

hub = pytest.importorskip("huggingface_hub")
COMMIT = 40 * "a"


class Hub(BaseHTTPRequestHandler):
    """Serves `server.folder` as lab/model, and refuses the files in `server.refusals`."""

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def do_HEAD(self):
        folder, name = self.server.folder, self.path.partition("?")[0].rpartition("/")[2]
        self.server.asked.append(name)
        (status, code), body = self.server.refusals.get(name, (200, "")), b""
        if "lab/model" not in self.path:
            status, code = 404, "RepoNotFound"
        elif self.path.startswith("/api/"):
            files = [{"rfilename": path.name} for path in folder.iterdir()]
            body = json.dumps({"id": "lab/model", "sha": COMMIT, "siblings": files}).encode()
        elif status == 200:
            body = (folder / name).read_bytes()
        self.send_response(status)
        self.send_header("X-Error-Code", code)
        self.send_header("X-Repo-Commit", COMMIT)
        self.send_header("ETag", hashlib.sha256(body).hexdigest())
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    save_multilingual(tmp_path / "model")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.folder, server.refusals, server.asked = tmp_path / "model", {}, []
        address = f"http://127.0.0.1:{server.server_port}"
        template = hub.constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(
            hub.constants.ENDPOINT, address
        )
        monkeypatch.setattr(hub.constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(hub.constants, "ENDPOINT", address)
        monkeypatch.setattr(hub.constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
        monkeypatch.setattr(hub.constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(hub.constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def load(language=None, name="lab/model"):
    return PretrainedNetwork(Wanted(name, recognizes=True, language=language)).card


def test_a_download_is_announced_and_a_cached_model_asks_for_nothing(server, capsys):
    card = load("mdw")
    assert "downloading the weights of lab/model (0.0 MB)" in capsys.readouterr().err
    assert "adapter.eng.safetensors" not in server.asked
    server.asked.clear()
    assert load("mdw") == card and not server.asked and not capsys.readouterr().err


def test_a_gated_model_and_a_missing_one_get_their_causes(server):
    server.refusals = {path.name: (401, "GatedRepo") for path in server.folder.iterdir()}
    with pytest.raises(InputError, match="lab/model: the model is gated: accept its terms"):
        load()
    with pytest.raises(InputError, match="no such folder, and no such public model"):
        load(name="lab/typo")


def test_a_failed_download_of_an_adapter_says_so_and_can_be_tried_again(server):
    server.refusals = {"adapter.mdw.safetensors": (400, "")}
    with pytest.raises(InputError, match="adapter of lab/model: it could not be downloaded"):
        load("mdw")
    server.refusals = {}
    assert load("mdw").language == "mdw"
