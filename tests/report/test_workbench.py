"""`wfst-lm open`: its guards, and a round of work in a real browser."""

import http.client
import io
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile

import wfst_lm
from tests.small_project import Project
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.formats.sound.seeking import stretch_as_wave
from wfst_lm.runs.run import read_run

SAVED = "() => !unsent.length && !sending"


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    folder = Project(tmp_path_factory.mktemp("drafted") / "project").folder
    wfst_lm.draft(folder, speech_model="templates", jobs=1)
    return folder


@pytest.fixture
def folder(drafted, tmp_path):
    """The project is moved, since its run would find a copy's recordings in the original."""
    shutil.copytree(drafted, spare := tmp_path / "spare")
    yield drafted.rename(tmp_path / "project")
    spare.rename(drafted)


def get(address, path="/", method="GET", token=True, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port)
    query = ("&" if "?" in path else "?") + parts.query if token else ""
    connection.request(method, path + query, "{}" if method == "POST" else None, headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def tab(browser, address):
    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.goto(address)
    page.wait_for_selector("#words .word")
    return page


def gloss(page, word, text):
    page.click(f'#words .word[title="{word}"]')
    page.fill("#gloss", text)
    page.press("#gloss", "Escape")


def senses(folder):
    return {
        x.name: x.text for x in read_run(folder / "draft").annotations.recordings["story"].glosses
    }


def test_only_its_own_page_is_answered_and_only_from_the_folder(folder, tmp_path):
    with wfst_lm.serve(folder) as server:
        address, sound = server.address, "/sound?id=story&begin=0&end=1"
        assert urlsplit(address).hostname == "127.0.0.1" and get(address, sound)[0] == 200
        for path in ("/", sound, "/export/txt", "/state?key=", "/?token=wrong"):
            assert get(address, path, token=False)[0] == 403
        assert get(address, Host="elsewhere.example")[0] == 403
        assert get(address, "/draft", "POST", Origin="http://elsewhere.example")[0] == 403
        for path in ("/sound?id=../story.eaf&end=1", "/export/..%2Fstory.eaf", "/state?key=../a"):
            assert get(address, path)[0] in (400, 404)
        assert get(address, f"/edits?key={'0' * 32}", "POST")[0] == 400
        assert not (folder / "corrections").exists()
        (folder / "rec/story.wav").rename(tmp_path / "outside.wav")
        (folder / "rec/story.wav").symlink_to(tmp_path / "outside.wav")
        assert get(address, sound) == (
            400,
            b"story.wav lies outside the folder, so it is not served",
        )
    with pytest.raises(ConnectionRefusedError):
        get(address)


def test_one_button_drafts_again_and_work_goes_on_meanwhile(folder, browser):
    with wfst_lm.serve(folder) as server, tab(browser, server.address) as page:
        assert not page.locator("script[id^=sound]").count()
        page.click("#contexts .play")
        page.wait_for_function("() => playing !== null")
        gloss(page, "ia", "sun")
        page.click("#draft")
        page.wait_for_selector(r"#progress:text-matches('working[.] \\w')")
        gloss(page, "ue", "moon")
        page.fill("#spelling", "uwe")
        page.click("#reload")
        page.wait_for_selector('#words tr:has-text("uwe"):has-text("moon")')
        assert senses(folder)["ia"] == "sun" and page.text_content("#word-title") == "uwe"
        with page.expect_download() as download:
            page.click("#exports >> text=FLEx")
        shutil.unpack_archive(download.value.path(), folder.parent, "zip")
        text = (folder.parent / "story.flextext").read_text("utf-8")
        assert ">uwe<" in text and ">moon<" in text and ">ue<" not in text


def test_a_kill_a_second_tab_and_a_second_server_lose_nothing(folder, browser):
    command = [sys.executable, "-u", "-m", "wfst_lm", "open", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            first, second = tab(browser, address), tab(browser, address)
            gloss(first, "aiu", "trout")
            gloss(second, "eau", "hound")
            first.wait_for_selector("#words >> text=hound")
            second.wait_for_function(SAVED)
        finally:
            process.kill()
    gloss(first, "ia", "sun")
    first.wait_for_selector("#work-status:has-text('not saved')")
    gloss(second, "eau", "wolf")
    second.on("dialog", lambda warning: warning.accept())
    second.goto("about:blank")
    with wfst_lm.serve(folder) as again, wfst_lm.serve(folder) as other:
        assert again.address == address != other.address
        first.wait_for_function(SAVED)
        second.goto(address)
        second.wait_for_selector("#words >> text=wolf")
        with tab(browser, other.address) as third:
            assert "sun" in third.inner_text("#words")
            gloss(third, "ue", "moon")
            third.wait_for_function(SAVED)
    first.close(), second.close()
    wfst_lm.draft(folder, jobs=1)
    assert senses(folder) == {"aiu": "trout", "eau": "wolf", "ia": "sun", "ue": "moon"}


@pytest.mark.parametrize("suffix", ["flac", "mp3"])
def test_a_stretch_is_found_on_the_recordings_own_clock(tmp_path, suffix):
    time = np.arange(4 * 16_000) / 16_000
    soundfile.write(path := tmp_path / f"a.{suffix}", np.sin(900 * time**2) / 2, 16_000)
    samples, _ = soundfile.read(io.BytesIO(stretch_as_wave(path, 3, 3.5, tmp_path / "copy.wav")))
    assert np.corrcoef(samples, read_audio(path, 16_000)[48_000:56_000])[0, 1] > 0.999
    assert (tmp_path / "copy.wav").exists() == (suffix == "mp3")
