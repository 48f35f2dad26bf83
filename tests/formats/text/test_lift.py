"""A user's dictionary, read and given back."""

from xml.etree import ElementTree

import pytest

from wfst_lm.annotations.record import Annotation, Annotations, Gloss, HeldWord
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.text.lift import read_lift
from wfst_lm.lattice.words import Word
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.known import KnownWords
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.dictionary.writing import write_dictionary

EXAMPLE = (
    '<example><form lang="x-Latn"><text><span lang="x">Kala</span><span lang="es">ru&#13;\n'
    "na</span></text></form><note><text> <span>ver</span> <span>e\u0301</span></text></note>"
    "</example>"
)
LIFT = f"""<lift version="0.13"><entry id="e1">
<lexical-unit><form lang="x-Arab"><text>كالا</text></form>
<form lang="x-Latn"><text>kala</text></form></lexical-unit>
<variant><form lang="x-Latn"><text>kal</text></form>
<trait name="morph-type" value="bound stem"/></variant>
<variant><form lang="x-Latn"><text>kalla</text></form></variant>
<sense id="s1"><gloss lang="en"><text>I</text></gloss><gloss lang="fr"><text>moi</text></gloss>
{EXAMPLE}</sense></entry></lift>"""


@pytest.mark.parametrize(
    ("texts", "forms"),
    [(["Kala nomi."], ["kala", "kalla"]), (["laka"], ["kala", "kalla"]), (["لاكا"], ["كالا"])],
)
def test_the_free_forms_are_read_in_the_script_of_the_transcripts(save, texts, forms):
    assert [word.written for word in read_lift(save("mine.lift", LIFT), texts)] == forms


@pytest.mark.parametrize(("gloss", "senses"), [("moi", ["I"]), ("I", ["I"]), ("we", ["I", "we"])])
def test_an_entry_goes_back_with_its_text_and_only_new_senses(save, tmp_path, gloss, senses):
    listed = tuple(read_lift(save("mine.lift", LIFT), ["kala"]))
    said = Annotation((), (HeldWord(0, 1, "kala"),), (), (Gloss(0, 1, "kala", gloss),))
    words = [Word(tuple("kala"), times=((0, 1),), name="kala"), Word(tuple("nomi"))]
    known = KnownWords(listed, {tuple("kala"): [0]})
    entries = entries_of({"story": words}, Annotations({"story": said}), known, {})
    write_dictionary(tmp_path, entries, {}, DictionaryOptions())
    theirs, new = ElementTree.parse(tmp_path / "dictionary.lift").getroot()
    assert [sense.findtext("gloss/text") for sense in theirs.iter("sense")] == senses
    assert [row["gloss"] for row in read_table(tmp_path / "dictionary.tsv")] == [*senses, ""]
    before = ElementTree.fromstring(EXAMPLE)
    assert list(theirs.find("sense/example").itertext()) == list(before.itertext())
    assert (theirs.get("id"), new.findtext("lexical-unit/form[@lang='x-Latn']/text")) == (
        "e1",
        "nomi",
    )
