import pytest

from wfst_lm.report.page import write_report

RECORD_PLAYING = """() => {
  window.played = [];
  AudioBufferSourceNode.prototype.start = function (when, offset, duration) {
    const rate = this.buffer.sampleRate;
    const samples = this.buffer.getChannelData(0);
    const heard = samples.slice(offset * rate, (offset + duration) * rate);
    const rises = heard.filter((sample, index) => sample > 0 && heard[index - 1] <= 0).length;
    const onset = samples.findIndex((sample) => Math.abs(sample) > 0.4) / rate;
    played.push({ hertz: rises / duration, duration, onset });
  };
  AudioBufferSourceNode.prototype.stop = () => {};
}"""

DARKEST_HERTZ = """(share) => {
  const canvas = document.getElementById("spectrogram");
  const { data } = canvas.getContext("2d").getImageData(share * canvas.width, 0, 1, canvas.height);
  const column = data.filter((_, index) => index % 4 === 3);
  const darkest = Math.max(...column);
  return darkest && 8000 * (1 - (column.indexOf(darkest) + 1) / canvas.height);
}"""


def text_tokens(lines):
    return [
        (str(number), " ".join(word), len(word) / 10, None, None)
        for number, line in enumerate(lines, 1)
        for word in line.split()
    ]


def listed(page):
    return page.locator("#words .word").all_text_contents()


def test_searching_sorting_and_reading_in_context(make_run, open_page):
    run = make_run(text_tokens(["the dog ran", "the Dog and the doghouse", "a hotdog ran"]))
    page = open_page(write_report(run))
    assert listed(page)[:2] == ["the", "ran"]
    assert page.locator("#agreement td", has_text="83").count() == 2
    assert page.evaluate("[...document.images].map((x) => x.naturalWidth > 0)") == [True] * 4

    page.fill("#word-search", "dog")
    page.click("th[data-key=confidence]")
    assert listed(page) == ["doghouse", "hotdog", "Dog", "dog"]
    page.select_option("#word-match", "ends")
    page.check("#word-case")
    page.click("th[data-key=text]")
    assert listed(page) == ["dog", "hotdog"]

    page.click("#words >> text=hotdog")
    assert page.locator("#contexts td").all_text_contents() == ["3", "a", "hotdog", "ran"]
    page.click("#contexts >> text=ran")
    assert page.locator("#contexts .before").all_text_contents() == ["thedog", "ahotdog"]
    page.click("#contexts .name >> text=3")
    assert page.locator("#passages .token").all_text_contents() == ["a", "hotdog", "ran"]


def test_symbols_and_ids_that_look_like_markup_stay_text(make_run, open_page):
    symbols = ["</script><b>", "<!--", "{{7*7}}", "&amp;", "'=$x$"]
    tokens = [("<i>id</i>", symbol, 1, None, None) for symbol in symbols]
    run = make_run(tokens, notes=["<b>note</b>"], inputs={"<b>.txt": "0"})
    page = open_page(write_report(run))
    assert sorted(listed(page)) == sorted(symbols)
    assert page.text_content("#passages .name") == "<i>id</i>"
    assert page.locator("b, i").count() == 0


def test_a_large_lexicon_is_listed_a_little_at_a_time(make_run, open_page):
    page = open_page(write_report(make_run(text_tokens(f"w{n} x" for n in range(20_000)))))
    first = len(listed(page))
    assert first < 100
    page.locator("#words tbody tr").last.scroll_into_view_if_needed()
    page.locator("#words tbody tr").nth(first).wait_for()
    page.fill("#word-search", "w19999")
    assert listed(page) == ["w19999"]
    assert page.text_content("#word-tally") == "1 of 20,001 words"


def test_speech_is_shown_and_played_at_the_right_times(speech_run, open_page):
    page = open_page(write_report(speech_run))
    assert page.locator("#unit-tier button").all_text_contents() == ["1", "2", "12"]
    assert page.locator("#word-tier button").all_text_contents() == ["1 2", "12"]
    for share, hertz in ((1.2 / 3, 1000), (1.8 / 3, 3000)):
        darkest = page.wait_for_function(DARKEST_HERTZ, arg=share).json_value()
        assert darkest == pytest.approx(hertz, abs=130)

    page.evaluate(RECORD_PLAYING)
    page.fill("#word-search", "12")
    assert listed(page) == ["12"]
    page.click("#words .play")
    played = page.wait_for_function("() => played[0]").json_value()
    assert played["hertz"] == pytest.approx(3000, rel=0.02)
    assert (played["duration"], played["onset"]) == pytest.approx((0.4, 1.0), abs=0.003)


def test_without_its_audio_a_run_keeps_its_tiers_and_says_why(speech_run, open_page):
    (speech_run / "tones.wav").unlink()
    page = open_page(write_report(speech_run))
    assert "have gone or cannot be read" in page.text_content("main > .notice")
    assert page.locator("#word-tier button").count() == 2
    assert page.locator(".play:visible").count() == 0
