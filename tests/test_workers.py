import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import wfst_lm
from tests.small_networks import save_network
from tests.small_speech import record
from tests.small_text import results
from wfst_lm import workers
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork
from wfst_lm.options.execution import Execution
from wfst_lm.runs import folder as run_folder

distributed = pytest.importorskip("distributed")

ROOT = Path(__file__).parents[1]
SHORT = {"sweeps": 6, "chains": 2}


@pytest.fixture(scope="module")
def corpus():
    return wfst_lm.read(ROOT / "lattices" / "test")


@pytest.fixture(scope="module")
def cluster(corpus):
    wfst_lm.learn(corpus, sweeps=1, chains=1)  # So that the workers find the kernels compiled.
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


@pytest.mark.parametrize("shards", [1, 3])
def test_a_cluster_gives_the_local_result(corpus, cluster, tmp_path, shards):
    address = cluster.scheduler_address
    local = wfst_lm.learn(corpus, output=tmp_path / "local", shards=shards, **SHORT)
    wfst_lm.learn(corpus, output=tmp_path / "remote", shards=shards, scheduler=address, **SHORT)
    assert results(tmp_path / "remote") == results(tmp_path / "local")
    assert local.decode(corpus, scheduler=address) == local.decode(corpus)


def test_losing_a_worker_loses_no_work(corpus, cluster, tmp_path, monkeypatch):
    wfst_lm.learn(corpus, output=tmp_path / "local", shards=2, **SHORT)
    victims, save = [next(iter(cluster.workers.values()))], run_folder.save_checkpoint

    def save_and_kill(*arguments):
        save(*arguments)
        if victims:
            os.kill(victims.pop().pid, signal.SIGKILL)

    monkeypatch.setattr(run_folder, "save_checkpoint", save_and_kill)
    address = cluster.scheduler_address
    wfst_lm.learn(corpus, output=tmp_path / "remote", shards=2, scheduler=address, **SHORT)
    assert not victims
    assert results(tmp_path / "remote") == results(tmp_path / "local")


def test_a_bad_address_is_a_clear_error(corpus):
    with pytest.raises(wfst_lm.InputError, match="no Dask scheduler"):
        wfst_lm.learn(corpus, scheduler="nonsense://127.0.0.1:1")


def test_lost_workers_and_a_lost_scheduler_get_a_line_each(capsys, monkeypatch):
    monkeypatch.setattr(workers, "_WATCH_SECONDS", 0.05)
    options = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **options) as empty:
        execution = Execution(scheduler=empty.scheduler_address)
        with (
            pytest.raises(wfst_lm.InputError, match=r"scheduler at .* was lost"),
            workers.open_workers(execution) as opened,
        ):
            task = opened.submit(abs, -1)
            assert any(
                time.sleep(0.05) or "no workers" in capsys.readouterr().err for _ in range(600)
            )
            empty.close()
            task.result(timeout=60)


def test_a_cluster_encodes_as_this_machine_does(cluster, tmp_path, monkeypatch):
    record(tmp_path / "audio", 3, seed=0)
    name, audio = save_network(tmp_path / "net", "Whisper"), wfst_lm.read(tmp_path / "audio")
    local = [np.array(each.layers[0]) for each in Encoder(name).analyse(audio)]
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "empty"))
    monkeypatch.setattr(PretrainedNetwork, "__init__", None)
    with workers.open_workers(Execution(scheduler=cluster.scheduler_address)) as opened:
        remote = Encoder(name, hardware=opened.hardware).analyse(audio)
    assert all(np.array_equal(x, y.layers[0]) for x, y in zip(local, remote, strict=True))
