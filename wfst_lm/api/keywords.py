"""Each function's keywords, written by tools/generate_keywords.py from the options."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from wfst_lm.api.types import ColumnNames, Data, KnownWords, Learned, TranscriptsLike
from wfst_lm.formats.files.access import StrPath
from wfst_lm.fst.binding import Fst

# fmt: off


class _InputOptions(TypedDict, total=False):
    encoding: str | None
    """The encoding of text files that are not Unicode, such as cp1252 or shift_jis."""
    columns: str | None
    """The columns of a table whose header is missing or unknown, such as id,speaker,text. Those
    called id, text, translation, speaker, word, gloss, count and letter are read."""
    format: str | None
    """The input's format, such as text, features or ctc; `wfst-lm formats` lists them all. By
    default it is told from the content."""
    symbols: StrPath | ColumnNames | None
    """The symbol table for numbered labels. By default one beside the input is used."""
    fallback_symbols: StrPath | None
    """The symbol table for input that has none beside it. `decode` takes the run's."""
    language: str | None
    """The language, for a vocab.json or a `recognizer` that has several, as MMS does."""
    labels: Literal['names', 'numbers'] | None
    """Whether OpenFst labels that are digits are names, or numbers in the symbol table."""
    split: Literal['characters', 'spaces'] | None
    """How a line of text becomes symbols. By default it is told from the text."""
    plain_graphemes: bool | None
    """Make IPA's length, tone and other marks, and invisible characters, symbols too."""
    ids: Literal['tab', 'first', 'last', 'none'] | None
    """Where a line of text has its id: before a tab, as its first field, last in brackets, or
    nowhere. By default it is told from the text."""
    utt2spk: StrPath | None
    """Lines of `id speaker`, to normalise each speaker apart."""
    skip_bad: bool
    """Skip and name unreadable utterances, and go on with the rest."""
    frame_rate: float | None
    """Frames a second of features and Kaldi lattices (100) or CTC posteriors (50)."""
    boundary_mark: str | None
    """A symbol that marks a known word boundary."""
    silence: str | None
    """The lattice symbols that are pauses, separated by commas; '' for none. By default SIL, sp,
    +NSN+, [noise] and the like."""
    keep_positions: bool | None
    """Keep Kaldi's _B, _I, _E and _S suffixes on phones."""
    lm_scale: float | None
    """The weight of a recogniser's own language-model scores in SLF and Kaldi lattices (0)."""
    blank: str | None
    """The CTC blank, by name or column; none for a model that labels every frame. By default it is
    told from its name and how often it wins."""
    keep_delimiter: bool | None
    """CTC posteriors and `recognizer`: end words where the model's own word delimiter is read, and
    nowhere else."""
    posteriors: bool | None
    """Take the lattices' costs for a CTC model's log posteriors."""


class _Settings(TypedDict, total=False):
    seed: int
    """The same seed gives the same result."""
    acoustic_scale: float | None
    """What lattice costs are multiplied by."""
    insertion_bonus: float | None
    """Nats added for each symbol on a path."""
    beam: float | None
    """The search beam in nats; inf for exact search."""
    engine: Literal['fused', 'openfst']
    """Compiled search, or real transducers composed by OpenFst."""
    transducer: StrPath | Fst | None
    """An OpenFst transducer of your own, to go between the input and the lexicon."""
    sweeps: int | None
    """Sweeps of each chain, burn-in included."""
    burn_in: int | None
    """Sweeps before any sample is kept."""
    anneal: int | None
    """Sweeps at a raised temperature, at the start of burn-in."""
    samples: int | None
    """Samples kept from each chain."""
    chains: int | None
    """Independent chains."""
    batch_size: int | None
    """Utterances that are resampled together."""
    shards: int
    """Sweep this many parts of the corpus apart, merging counts each sweep."""
    order: int | None
    """The word n-gram order, from 1 to 3."""
    spelling_order: int | None
    """The spelling n-gram order; 0 for a variable order."""
    unigram_sweeps: int | None
    """Sweeps under a word unigram before the others, to join fragments of long words."""
    length_model: Literal['none', 'poisson', 'bigram']
    """Word lengths: the Poisson correction, or a bigram of lengths (NPYLM-D)."""
    classes: int
    """Latent word classes; more than one is the PYHSMM."""
    max_word_length: int | None
    """No limit by default, or 16 symbols with a length model or classes."""
    metropolis: bool
    """Make the sampler exact by a Metropolis-Hastings step."""
    known_words: StrPath | KnownWords | None
    """A word list, with one word a line and optional counts or glosses; or a LIFT file."""
    segmented: StrPath | TranscriptsLike | None
    """A transcript file of utterances with known words. For speech it may be ordinary text."""
    transcribed: StrPath | TranscriptsLike | None
    """A transcript file of utterances with known symbols."""
    continue_from: StrPath | Learned | None
    """A saved run whose words this run starts from."""
    learn_transducer: bool
    """Learn the weights of `transducer` too, on text or lattices."""
    dev_ref: StrPath | TranscriptsLike | None
    """References for a few of the utterances, to choose the sweeps that are kept."""
    feature_dimensions: int
    """Reduce feature matrices that are wider than this to it, by principal components."""
    raw_features: bool
    """Use the MFCCs or matrices as they are: no normalisation, deltas or reduction."""
    encoder: str | None
    """Speech: take features from this pretrained encoder, a Hugging Face name or a folder.
    Transcripts and `spelled_like` take openai/whisper-large-v3-turbo by default."""
    encoder_layers: str | None
    """The encoder's layers: up to three that letters are read from, such as 6,8; or, for templates,
    those for units, words and boundaries, such as 7,9,12, or one for all."""
    spelled_like: str | None
    """Speech with no transcripts: spell it by ear, as in one of Whisper's languages, such as sw; or
    auto, to choose one."""
    recognizer: str | None
    """Speech: learn from the lattices of a CTC model (a Hugging Face name or a folder) or of a
    model of `phones train`."""
    annotations: StrPath | None
    """Speech: what you have annotated, as an ELAN file, a TextGrid, a CTM file or a folder."""
    word_tier: str | None
    """The annotations' tier of words: a name, several with commas between, or a pattern such as
    'words@*'."""
    utterance_tier: str | None
    """The annotations' tier of utterances, with or without text: a name, several with commas
    between, or a pattern such as 'words@*'."""
    translation_tier: str | None
    """The annotations' tier of translations: a name, several with commas between, or a pattern such
    as 'words@*'."""
    interviewer_tier: str | None
    """The annotations' tier that is all in another language: a name, several with commas between,
    or a pattern such as 'words@*'; or none. By default, any that is named for an interviewer, a
    linguist or a researcher."""
    orthography: StrPath | None
    """Speech: a table with a row for each letter of several characters, such as `ng`, and for each
    mark that is no sound, such as `- silent`."""
    speech_model: str | None
    """Speech: the acoustic model, which is `letters`, `templates` or `gaussian`. By default it
    follows from what is given."""
    all_speech: bool
    """Letters: draft speech in other languages too, such as an interviewer's."""
    flat_language_model: bool
    """Letters and templates: do without the language model, to see what it adds."""
    unit_model: Literal['hsmm', 'dhdphmm']
    """Speech: a unit is one Gaussian with a duration, or a left-to-right HMM."""
    phone_model: StrPath | None
    """Speech: start from a model of `phones train`, whose phones are then the units."""
    max_units: int | None
    """Speech: the most units there may be: 64, 96 or 128, by the model and the input."""
    freeze_units: bool
    """Speech: learn the acoustic model first, and keep it fixed while learning words. Letters are
    then learned from the transcripts alone."""
    word_model: Literal['nested', 'hdp-hlm', 'daa']
    """Speech: the nested Pitman-Yor model, NPB-DAA's HDP-HLM, or the conventional double
    articulation analyser."""
    max_words: int
    """HDP-HLM: the most words there may be."""
    letter_duration: float
    """HDP-HLM: the seconds that a unit lasts, a priori."""
    arpa: StrPath | None
    """An ARPA model of words to start from, for text or lattices."""
    pronunciations: StrPath | None
    """Lines of `word phone phone ...`, for the words of `arpa`."""


class _Execution(TypedDict, total=False):
    jobs: int | None
    """Threads. By default, one a core."""
    scheduler: str | None
    """The address of a Dask scheduler to run on."""
    device: Literal['cpu', 'cuda', 'mps'] | None
    """Where a pretrained network runs. By default on a GPU, if there is one."""


class _DecodeOptions(TypedDict, total=False):
    seed: int
    """The same seed gives the same result."""
    acoustic_scale: float | None
    """What lattice costs are multiplied by."""
    insertion_bonus: float | None
    """Nats added for each symbol on a path."""
    beam: float | None
    """The search beam in nats; inf for exact search."""
    engine: Literal['fused', 'openfst']
    """Compiled search, or real transducers composed by OpenFst."""
    transducer: StrPath | Fst | None
    """An OpenFst transducer of your own, to go between the input and the lexicon."""
    combine: Literal['mbr', 'rover', 'best']
    """Minimum Bayes risk, ROVER, or the best path under the most probable sample."""
    arpa: StrPath | None
    """Decode with this ARPA model of symbols or of words, in place of the run's."""
    grammar: StrPath | Fst | None
    """Decode with this OpenFst grammar G, in place of the run's."""
    lexicon: StrPath | Fst | None
    """Decode with this OpenFst lexicon L, in place of the run's."""
    pronunciations: StrPath | None
    """Lines of `word phone phone ...`, for the words of `arpa` or `grammar`."""
    all_speech: bool
    """Letters: draft speech in other languages too, such as an interviewer's."""


class _DraftOptions(TypedDict, total=False):
    spelled_like: str | None
    """With no transcripts, spell as in this language."""
    interviewer_tier: str | None
    """Your tier that is all in another language."""
    utterance_tier: str | None
    """Your tiers of sentences."""
    word_tier: str | None
    """Your tiers of words."""
    translation_tier: str | None
    """Your tiers of translations."""
    encoder: str | None
    """Another encoder than the default."""
    speech_model: str | None
    """The acoustic model, as for `learn`."""
    jobs: int | None
    """Threads. By default, one a core."""


class _DictionaryOptions(TypedDict, total=False):
    texts: str | None
    """Write the draft of each recording instead, as any of txt,srt,vtt,flextext. With
    `dictionary_only`, the dictionary is written too."""
    dictionary_only: bool
    """Write the dictionary, and no transducers."""
    named_only: bool
    """Keep only the words that you have named in the dictionary."""
    language: str
    """The code of the language's writing system, as in your FieldWorks project. If the run was
    given a LIFT file, that one's is the default."""
    gloss_language: str
    """The code of the language that the glosses are in."""


class _CompareRequests(TypedDict, total=False):
    train_ref: StrPath | TranscriptsLike | None
    """Transcripts of TRAIN, for the supervised rows alone. Without them those are left out."""
    dev: StrPath | Data | None
    """Development lattices, on which each row tunes its own scale and bonus. `dev_ref` then holds
    their transcripts."""
    curve: bool
    """Also learn from a half, a quarter, an eighth and a sixteenth."""
    seeds: int
    """Learn each row with so many seeds. The tests then allow for their spread."""
    arpa: Sequence[StrPath] | None
    """Add a row: an ARPA model of phones or words. Repeatable."""
    fst: Sequence[StrPath] | None
    """Add a row: a grammar as an OpenFst file. Repeatable."""
    latticelm: Sequence[StrPath] | None
    """Add a row: a latticelm run, by the -prefix that it was given. Repeatable."""
    run: Sequence[StrPath] | Learned | None
    """Add a row: a run that `learn` saved. Repeatable."""
    rows: str | Sequence[str] | None
    """The built-in rows to make, by default all: names with commas between them, in which * stands
    for any letters."""
    pronunciations: StrPath | None
    """Lines of `word phone phone ...`, for the words of `arpa` and `fst` models."""


class _ModelOptions(TypedDict, total=False):
    seed: int
    """The same seed gives the same result."""
    acoustic_scale: float | None
    """What lattice costs are multiplied by."""
    insertion_bonus: float | None
    """Nats added for each symbol on a path."""
    beam: float | None
    """The search beam in nats; inf for exact search."""
    engine: Literal['fused', 'openfst']
    """Compiled search, or real transducers composed by OpenFst."""
    transducer: StrPath | Fst | None
    """An OpenFst transducer of your own, to go between the input and the lexicon."""
    sweeps: int | None
    """Sweeps of each chain, burn-in included."""
    burn_in: int | None
    """Sweeps before any sample is kept."""
    anneal: int | None
    """Sweeps at a raised temperature, at the start of burn-in."""
    samples: int | None
    """Samples kept from each chain."""
    chains: int | None
    """Independent chains."""
    batch_size: int | None
    """Utterances that are resampled together."""
    shards: int
    """Sweep this many parts of the corpus apart, merging counts each sweep."""
    order: int | None
    """The word n-gram order, from 1 to 3."""
    spelling_order: int | None
    """The spelling n-gram order; 0 for a variable order."""
    unigram_sweeps: int | None
    """Sweeps under a word unigram before the others, to join fragments of long words."""
    length_model: Literal['none', 'poisson', 'bigram']
    """Word lengths: the Poisson correction, or a bigram of lengths (NPYLM-D)."""
    classes: int
    """Latent word classes; more than one is the PYHSMM."""
    max_word_length: int | None
    """No limit by default, or 16 symbols with a length model or classes."""
    metropolis: bool
    """Make the sampler exact by a Metropolis-Hastings step."""
    known_words: StrPath | KnownWords | None
    """A word list, with one word a line and optional counts or glosses; or a LIFT file."""
    segmented: StrPath | TranscriptsLike | None
    """A transcript file of utterances with known words. For speech it may be ordinary text."""
    transcribed: StrPath | TranscriptsLike | None
    """A transcript file of utterances with known symbols."""
    continue_from: StrPath | Learned | None
    """A saved run whose words this run starts from."""
    learn_transducer: bool
    """Learn the weights of `transducer` too, on text or lattices."""
    dev_ref: StrPath | TranscriptsLike | None
    """References for a few of the utterances, to choose the sweeps that are kept."""
    feature_dimensions: int
    """Reduce feature matrices that are wider than this to it, by principal components."""
    raw_features: bool
    """Use the MFCCs or matrices as they are: no normalisation, deltas or reduction."""
    encoder: str | None
    """Speech: take features from this pretrained encoder, a Hugging Face name or a folder.
    Transcripts and `spelled_like` take openai/whisper-large-v3-turbo by default."""
    encoder_layers: str | None
    """The encoder's layers: up to three that letters are read from, such as 6,8; or, for templates,
    those for units, words and boundaries, such as 7,9,12, or one for all."""
    spelled_like: str | None
    """Speech with no transcripts: spell it by ear, as in one of Whisper's languages, such as sw; or
    auto, to choose one."""
    recognizer: str | None
    """Speech: learn from the lattices of a CTC model (a Hugging Face name or a folder) or of a
    model of `phones train`."""
    annotations: StrPath | None
    """Speech: what you have annotated, as an ELAN file, a TextGrid, a CTM file or a folder."""
    word_tier: str | None
    """The annotations' tier of words: a name, several with commas between, or a pattern such as
    'words@*'."""
    utterance_tier: str | None
    """The annotations' tier of utterances, with or without text: a name, several with commas
    between, or a pattern such as 'words@*'."""
    translation_tier: str | None
    """The annotations' tier of translations: a name, several with commas between, or a pattern such
    as 'words@*'."""
    interviewer_tier: str | None
    """The annotations' tier that is all in another language: a name, several with commas between,
    or a pattern such as 'words@*'; or none. By default, any that is named for an interviewer, a
    linguist or a researcher."""
    orthography: StrPath | None
    """Speech: a table with a row for each letter of several characters, such as `ng`, and for each
    mark that is no sound, such as `- silent`."""
    speech_model: str | None
    """Speech: the acoustic model, which is `letters`, `templates` or `gaussian`. By default it
    follows from what is given."""
    all_speech: bool
    """Letters: draft speech in other languages too, such as an interviewer's."""
    flat_language_model: bool
    """Letters and templates: do without the language model, to see what it adds."""
    unit_model: Literal['hsmm', 'dhdphmm']
    """Speech: a unit is one Gaussian with a duration, or a left-to-right HMM."""
    phone_model: StrPath | None
    """Speech: start from a model of `phones train`, whose phones are then the units."""
    max_units: int | None
    """Speech: the most units there may be: 64, 96 or 128, by the model and the input."""
    freeze_units: bool
    """Speech: learn the acoustic model first, and keep it fixed while learning words. Letters are
    then learned from the transcripts alone."""
    word_model: Literal['nested', 'hdp-hlm', 'daa']
    """Speech: the nested Pitman-Yor model, NPB-DAA's HDP-HLM, or the conventional double
    articulation analyser."""
    max_words: int
    """HDP-HLM: the most words there may be."""
    letter_duration: float
    """HDP-HLM: the seconds that a unit lasts, a priori."""


class _AlignOptions(TypedDict, total=False):
    segmented: StrPath | TranscriptsLike | None
    """Lines of a recording's id, a tab, and what is said."""
    annotations: StrPath | None
    """Transcribed sentences in an ELAN file, a TextGrid, or a folder of them."""
    word_tier: str | None
    """Their tier of words: a name, several with commas between, or a pattern such as 'words@*'."""
    utterance_tier: str | None
    """Their tier of sentences: a name, several with commas between, or a pattern such as
    'words@*'."""
    orthography: StrPath | None
    """A table with a row for each letter of several characters, such as `ng`, and for each mark
    that is no sound, such as `- silent`."""
    encoder: str | None
    """The pretrained encoder: a Hugging Face name or a folder. By default openai/whisper-
    large-v3-turbo."""
    seed: int
    """The same seed gives the same times."""
    jobs: int | None
    """Threads. By default, one a core."""
    device: Literal['cpu', 'cuda', 'mps'] | None
    """Where a pretrained network runs. By default on a GPU, if there is one."""


class _RecordingOptions(TypedDict, total=False):
    encoding: str | None
    """The encoding of text files that are not Unicode, such as cp1252 or shift_jis."""
    columns: str | None
    """The columns of a table whose header is missing or unknown, such as id,speaker,text. Those
    called id, text, translation, speaker, word, gloss, count and letter are read."""
    format: str | None
    """audio or features. By default it is told from the content."""
    utt2spk: StrPath | None
    """Lines of `id speaker`, to normalise each speaker apart."""
    skip_bad: bool
    """Skip and name unreadable recordings."""
    frame_rate: float | None
    """Frames a second of feature matrices (100)."""


class _SpotOptions(TypedDict, total=False):
    run: StrPath | Learned | None
    """A run that has learned letters, to search for `words` with."""
    words: StrPath | KnownWords | None
    """The words to search for, one a line. Without `run`, each needs an example."""
    word: Sequence[str] | None
    """A word to search for, beside any file. Repeatable."""
    encoder: str | None
    """The pretrained encoder whose features are compared: a Hugging Face name or a folder, by
    default openai/whisper-large-v3-turbo. `none` compares MFCCs, which finds far less."""
    top: int
    """How many hits to keep for each word."""
    jobs: int | None
    """Threads. By default, one a core."""
    device: Literal['cpu', 'cuda', 'mps'] | None
    """Where a pretrained network runs. By default on a GPU, if there is one."""
    word_tier: str | None
    """The examples' tier of words: a name, several with commas between, or a pattern such as
    'words@*'."""
    utterance_tier: str | None
    """Their tier of transcribed sentences: a name, several with commas between, or a pattern such
    as 'words@*'."""
    translation_tier: str | None
    """Their tier of translations: a name, several with commas between, or a pattern such as
    'words@*'."""


class _HmmOptions(TypedDict, total=False):
    topology: Literal['ergodic', 'lr', 'lr-l', 'lr-lf', 'lr-s']
    """Allowed transitions: any (ergodic), left to right (lr), that with rare loops (lr-l), with a
    loop to the first state (lr-lf), or with no skips (lr-s)."""
    mixtures: Literal['shared', 'separate']
    """States share one pool of Gaussians (DHDPHMM) or each have their own (HDP-HMM)."""
    max_states: int
    """The most states that a phone may use."""
    max_gaussians: int | None
    """The most Gaussians that a phone may use (32), or a state if they are separate (4)."""
    final_state: Literal['bayesian', 'maximum-likelihood']
    """How the chance of leaving a phone is estimated."""


class _TrainingOptions(TypedDict, total=False):
    sweeps: int
    """Sweeps of each phone's sampler. The last third make the model."""
    seed: int
    """The same seed gives the same model."""


class _FeatureOptions(TypedDict, total=False):
    feature_dimensions: int
    """Reduce feature matrices that are wider than this to it, by principal components."""
    raw_features: bool
    """Use the MFCCs or matrices as they are: no normalisation, deltas or reduction."""


class _RecognitionOptions(TypedDict, total=False):
    acoustic_scale: float
    """The weight of the acoustic scores against the phone bigram."""
    insertion_bonus: float
    """Nats added for each phone; more gives more phones."""
    beam: float
    """Lattices keep the paths within this many scaled nats of the best."""


class ReadKeywords(
    _InputOptions
):
    pass


class LearnKeywords(
    _Settings, _InputOptions, _Execution
):
    pass


class DecodeKeywords(
    _DecodeOptions, _InputOptions, _Execution
):
    pass


class DraftKeywords(
    _DraftOptions
):
    pass


class ExportKeywords(
    _DictionaryOptions
):
    pass


class CompareKeywords(
    _CompareRequests, _ModelOptions, _InputOptions, _Execution
):
    pass


class AlignKeywords(
    _AlignOptions, _RecordingOptions
):
    pass


class SpotKeywords(
    _SpotOptions, _RecordingOptions
):
    pass


class TrainPhonesKeywords(
    _HmmOptions, _TrainingOptions, _FeatureOptions, _RecordingOptions, _Execution
):
    pass


class RecognizeKeywords(
    _RecognitionOptions, _RecordingOptions, _Execution
):
    pass


class ClassifyKeywords(
    _RecordingOptions, _Execution
):
    pass
