"""`report.html`: one page that needs no server, network or other file."""

import base64
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from itertools import takewhile
from pathlib import Path
from statistics import fmean
from typing import Any

import jinja2

from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.table import Rows, read_table
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.lattice.corpus import SPEECH_KINDS
from wfst_lm.metrics.drafts import Quality
from wfst_lm.options.speech import SpeechOptions
from wfst_lm.progress import stage
from wfst_lm.report.content import Content, text_content
from wfst_lm.report.passages import Passage, passages_of, passages_of_hits
from wfst_lm.report.speech import Sources, respelled, speech_content
from wfst_lm.runs.folder import QUALITY, ResultFolder
from wfst_lm.runs.migrations import contents_in
from wfst_lm.runs.recordings import Sound, located
from wfst_lm.runs.results import read_held

_INPUTS_LISTED = 200
_FOR_SPEECH = {field.name for field in fields(SpeechOptions)} | {"max_words", "letter_duration"}


@stage("writing the report")
def write_report(folder: str | os.PathLike[str], jobs: int | None = None) -> Path:
    """Build `report.html` from the files of a command's output folder."""
    output = ResultFolder(folder)
    output.recover()
    folder, page = output.path, output.path / "report.html"
    if not any((folder / name).is_file() for name in ("words.tsv", "results.tsv", "hits.tsv")):
        raise InputError("not a finished run: it has no words.tsv, results.tsv or hits.tsv", folder)
    run = _read_run(folder / "run.json")
    with blame(folder / "run.json"), refusing_damage("not the record of a run"):
        contents = contents_in(run)
        recordings = located(run.get("recordings") or {}, contents, folder, check=True)
    # A page may hold the only sound that is left of a lost recording.
    is_lost = not all(excerpt_of(path)[0].is_file() for path in recordings.values())
    with output.drafting(inputs=[page] * is_lost) as draft:
        sound, held = Sound(recordings, contents, {}), read_held(folder, contents)
        sources = Sources(sound, held, bool(run.get("caveat")), jobs)
        write_atomically(draft / page.name, _render(folder, draft, run, sources))
    return page


def render_workbench(folder: Path, held: Annotations, version: str) -> tuple[str, str]:
    """The key and the HTML of the page that `wfst-lm open` serves for a run.

    `held` is the run's record with any later edits, and `version` names that state of the project.
    """
    run = _read_run(folder / "run.json")
    contents = contents_in(run)
    sound = Sound(located(run["recordings"], contents, folder, check=False), contents, {})
    sources = Sources(sound, held, bool(run.get("caveat")), None, is_served=True)
    with _table(folder / "words.tsv") as rows:
        utterances = respelled(passages_of(rows), read_held(folder, contents), held)
    if not utterances:
        return "", render_empty_workbench(folder.resolve().parent.name, version)
    content = speech_content(folder, sources, utterances, searching=False)
    return content.data["key"], _page(folder, folder, run, content, utterances, version=version)


def render_empty_workbench(title: str, version: str) -> str:
    return _template("empty.html").render(title=title, version=version)


def _render(folder: Path, draft: Path, run: dict[str, Any], sources: Sources) -> str:
    searching = not (folder / "words.tsv").exists() and (folder / "hits.tsv").exists()
    with _table(folder / ("hits.tsv" if searching else "words.tsv")) as rows:
        utterances = passages_of_hits(rows, sources.held) if searching else passages_of(rows)
        if run.get("kind") in SPEECH_KINDS and utterances:
            content = speech_content(folder, sources, utterances, searching)
        else:
            content = text_content(utterances)
    return _page(folder, draft, run, content, utterances, searching=searching)


def _page(
    folder: Path,
    draft: Path,
    run: dict[str, Any],
    content: Content,
    utterances: Sequence[Passage],
    *,
    searching: bool = False,
    version: str = "",
) -> str:
    inputs = run.get("inputs", {})
    return _template("page.html").render(
        run=run,
        quality=_read_quality(folder / QUALITY),
        searching=searching,
        version=version,
        title=_title(list((run.get("recordings") or {}).values() or inputs)),
        inputs=list(inputs.items())[:_INPUTS_LISTED],
        summary=_summary(content, utterances, searching),
        content=content,
        settings=_settings(run),
        **({} if searching else _statistics(folder, draft, content)),
    )


def _statistics(folder: Path, draft: Path, content: Content) -> dict[str, Any]:
    # A search has no plots, and Matplotlib is slow to import.
    from wfst_lm.report.comparison import HEADINGS, figures_of, latex_table, write_plots
    from wfst_lm.report.learning_plots import convergence_plots, lexicon_plots

    by_use = sorted(content.found, key=lambda entry: -entry.uses)
    parts: dict[str, Any] = {"headings": HEADINGS}
    parts["shape"] = lexicon_plots([e.uses for e in by_use], [e.length for e in by_use])
    with _table(folder / "trace.tsv") as rows:
        parts["convergence"] = convergence_plots(rows)
    with _table(folder / "agreement.tsv") as rows:
        parts["agreement"] = _agreement_matrix(rows)
    with _table(folder / "curve.tsv") as curve, _table(folder / "results.tsv") as rows:
        parts["results"] = [(row, figures_of(row)) for row in rows]
        parts["comparison"] = write_plots(draft, rows, curve)
        if rows:
            write_atomically(draft / "results.tex", latex_table(rows))
    return parts


def _settings(run: dict[str, Any]) -> dict[str, Any]:
    """Those that have a value, and that mean something for the run's kind of input."""
    idle = () if run.get("kind") in SPEECH_KINDS else _FOR_SPEECH
    settings = run.get("settings", {}).items()
    return {name: value for name, value in settings if value is not None and name not in idle}


def _read_run(path: Path) -> dict[str, Any]:
    try:
        run = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}", path) from None
    if not isinstance(run, dict):
        raise InputError("not the record of a run", path)
    return run


def _read_quality(path: Path) -> Quality | None:
    try:
        return Quality(**json.loads(path.read_bytes())) if path.exists() else None
    except (TypeError, ValueError) as error:
        raise InputError(f"the file is damaged ({error})", path) from None


@contextmanager
def _table(path: Path) -> Iterator[Rows]:
    """Give a table's rows, or none if the folder lacks it, and blame it for any bad cell."""
    try:
        yield read_table(path) if path.exists() else []
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the column {error} is missing", path) from None
    except ValueError as error:
        raise InputError(f"a cell is damaged: {error}", path) from None


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wfst_lm.report", "assets"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return environment.get_template(name)


def _title(inputs: Sequence[str]) -> str:
    """The end of the path that the inputs share."""
    columns = zip(*(Path(path).parts for path in inputs), strict=False)
    shared = [parts[0] for parts in takewhile(lambda parts: len(set(parts)) == 1, columns)]
    return Path(*shared[-2:]).as_posix() if shared else "Results"


def _summary(content: Content, utterances: Sequence[Passage], searching: bool) -> dict[str, str]:
    if not (lexicon := content.found):
        return {}
    counts = [entry.uses for entry in lexicon]
    if searching:
        return _counted(len(lexicon), "word") | _counted(sum(counts), "place")
    confidence = fmean([entry.confidence for entry in lexicon], counts)
    return {
        **_counted(len(utterances), "recording" if content.is_speech else "utterance"),
        **_counted(len(lexicon), "different word"),
        **_counted(sum(counts), "word token"),
        "symbols a token": f"{fmean([entry.length for entry in lexicon], counts):.1f}",
        **({} if math.isnan(confidence) else {"mean confidence": f"{confidence:.0%}"}),
    }


def _counted(count: int, noun: str) -> dict[str, str]:
    return {noun + "s" * (count != 1): f"{count:,}"}


def _agreement_matrix(rows: Rows) -> Mapping[int, Mapping[int, float]]:
    matrix: dict[int, dict[int, float]] = {}
    for row in rows:
        one, other = int(row["chain"]), int(row["other_chain"])
        if one != other:
            agreement = float(row["agreement"])
            matrix.setdefault(one, {})[other] = matrix.setdefault(other, {})[one] = agreement
    return dict(sorted(matrix.items()))
