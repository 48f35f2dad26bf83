"""Long lists of flags, in sections by who needs them."""

from collections.abc import Iterable
from typing import Any

from wfst_lm.cli.flags import Command

_COMMON = "Common options"
_SECTIONS = {
    "Recordings": "encoder spelled_like annotations word_tier utterance_tier translation_tier "
    "interviewer_tier orthography all_speech utt2spk recognizer language device",
    "Weighing lattices": "acoustic_scale insertion_bonus beam transducer learn_transducer engine",
    "Reading the input": "format encoding columns skip_bad split ids plain_graphemes boundary_mark "
    "symbols fallback_symbols labels silence keep_positions lm_scale frame_rate blank "
    "keep_delimiter posteriors",
    "The language model": "order spelling_order length_model classes max_word_length arpa "
    "pronunciations",
    "The sampler": "sweeps burn_in samples chains unigram_sweeps anneal batch_size metropolis "
    "dev_ref shards scheduler",
    "Research on acoustic models": "speech_model encoder_layers transcribed freeze_units "
    "flat_language_model max_units unit_model phone_model feature_dimensions raw_features "
    "word_model max_words letter_duration",
}


def in_sections(parameters: Iterable[Any]) -> dict[str, list[Any]]:
    """Flags that no section names come first."""
    rest = {each.name: each for each in parameters}
    named = {x: [rest.pop(y) for y in own.split() if y in rest] for x, own in _SECTIONS.items()}
    return {title: own for title, own in ({_COMMON: [*rest.values()]} | named).items() if own}


class SectionedCommand(Command):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        arguments = [each for each in parameters if each.param_type_name == "argument"]
        sections = in_sections(each for each in parameters if each not in arguments)
        for title, own in {"Arguments": arguments, **sections}.items():
            with formatter.section(title):
                formatter.write_dl(list(filter(None, (x.get_help_record(ctx) for x in own))))
