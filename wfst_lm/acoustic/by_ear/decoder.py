"""Greedy decoding with Whisper, with the tokens that are no part of a word suppressed."""

import inspect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import regex

from wfst_lm.acoustic.by_ear.tuning import TUNING
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pretrained.loading import load_tokenizer
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork, Wanted, load_config
from wfst_lm.errors import InputError
from wfst_lm.lattice.record import Floats
from wfst_lm.workers import stop_if_cancelled

_UNSPOKEN = regex.compile(r"[^\p{L}\p{M} ,.?'\ufffd]")
"""Digits and signs. Without them, the decoder spells out what it hears."""
_LANGUAGE = regex.compile(r"<\|([a-z]{2,3})\|>")


class Transcription(NamedTuple):
    text: str
    """Empty if the decoder looped."""
    confidence: float
    """The geometric mean of its tokens' probabilities, or 0 if it has none."""


def whisper_tokenizer(wanted: Wanted) -> Any:
    """The tokenizer of a Whisper that can spell other languages than English."""
    load_config(wanted, spells=True)
    import transformers

    return load_tokenizer(transformers, wanted.name, "--spelled-like")


def languages_of(tokenizer: Any) -> list[str]:
    return [found[1] for x in sorted(tokenizer.get_vocab()) if (found := _LANGUAGE.fullmatch(x))]


class WhisperSpeller(PretrainedNetwork):
    """Threads may share it."""

    def __init__(self, wanted: Wanted) -> None:
        super().__init__(wanted, keeps_decoder=True)
        self.limit_to([self.card.depth])
        import transformers

        self._transformers, self._tokenizer = transformers, whisper_tokenizer(wanted)
        self._numbers: dict[str, int] = self._tokenizer.get_vocab()
        self.languages, name = languages_of(self._tokenizer), wanted.name
        if self._numbers.get("<|notimestamps|>", np.inf) >= len(self._decoder.embed_tokens.weight):
            raise InputError(
                f"--spelled-like needs Whisper's tokenizer, and {name} has none that fits"
            )
        end = self._numbers["<|endoftext|>"]
        texts = self._tokenizer.batch_decode([[token] for token in range(end)])
        spoken = [at for at, text in enumerate(texts) if not _UNSPOKEN.search(text)]
        self._spoken, self._end = self._torch.tensor([*spoken, end]), end
        for layer in self._decoder.layers:
            layer.register_forward_pre_hook(lambda *_: stop_if_cancelled())

    @property
    def bytes_a_window(self) -> int:
        """The memory of the keys and values by which the decoder attends to one window."""
        width = self._decoder.embed_tokens.weight[0].nbytes
        return int(2 * len(self._decoder.layers) * self.card.window * width)

    def encode(self, samples: Samples) -> Any:
        """What the decoder attends to, as (frames, width). It loops less on a padded window."""
        length = self.card.window * self.card.hop
        padded = np.pad(samples[:length], (0, max(length - len(samples), 0)))
        with self._computing():
            return self._model.layer_norm(self._tensor(self.run(padded, [self.card.depth])[0])[0])

    def likeliest_language(self, windows: Sequence[Any]) -> tuple[str, float]:
        """The language of these encoded windows, with its mean probability over them."""
        shares = np.exp(self._language_scores(self._torch.stack(list(windows)))).mean(axis=0)
        return self.languages[int(shares.argmax())], float(shares.max())

    def language_log_probabilities(self, samples: Samples) -> Floats:
        """Of each of `languages`, for a few seconds of sound. Padding would only cost time."""
        frames = self.run(samples[: self.card.window * self.card.hop], [self.card.depth])[0]
        with self._computing():
            return self._language_scores(self._model.layer_norm(self._tensor(frames)))[0]

    def _language_scores(self, states: Any) -> Floats:
        tokens = [self._numbers[f"<|{code}|>"] for code in self.languages]
        with self._computing():
            prompt = self._torch.tensor([[self._numbers["<|startoftranscript|>"]]] * len(states))
            output = self._decoder(prompt.to(states.device), encoder_hidden_states=states)
            scores = output.last_hidden_state[:, -1] @ self._decoder.embed_tokens.weight[tokens].T
            return scores.float().log_softmax(1).double().cpu().numpy()

    def spell(self, windows: Sequence[Any], language: str) -> list[Transcription]:
        """The text of each encoded window."""
        opening = ("startoftranscript", language, "transcribe", "notimestamps")
        latest = [[self._numbers[f"<|{name}|>"] for name in opening]] * len(windows)
        said, totals = [list[int]() for _ in windows], np.zeros(len(windows))
        rows, cache = list(range(len(windows))), self._new_cache()
        most = self._decoder.max_target_positions - len(opening)
        with self._computing():
            states = self._torch.stack(list(windows))
            while rows:
                scores = self._scores(latest, states, cache).cpu()[:, self._spoken]
                logs, choices = scores.log_softmax(1).max(1)
                totals[rows] += logs.numpy()
                going = []
                for place, token in enumerate(self._spoken[choices].tolist()):
                    if token != self._end:
                        (own := said[rows[place]]).append(token)
                        if len(own) >= most or _loops(own):
                            own.clear()
                        else:
                            going.append(place)
                if len(going) < len(rows):
                    cache.batch_select_indices(self._torch.tensor(going, dtype=self._torch.long))
                    rows, states = [rows[place] for place in going], states[going]
                latest = [said[row][-1:] for row in rows]
        return [
            Transcription(self._tokenizer.decode(own), bool(own) * math.exp(total / (len(own) + 1)))
            for own, total in zip(said, totals, strict=True)
        ]

    def _new_cache(self) -> Any:
        library = self._transformers
        return library.EncoderDecoderCache(library.DynamicCache(), library.DynamicCache())

    def _scores(self, tokens: list[list[int]], states: Any, cache: Any) -> Any:
        """Of each row's next token. The cache takes these in."""
        names = inspect.signature(self._decoder.forward).parameters
        kept = {"cache" if "cache" in names else "past_key_values": cache}
        numbers = self._torch.tensor(tokens, device=states.device)
        output = self._decoder(numbers, encoder_hidden_states=states, use_cache=True, **kept)
        return (output.last_hidden_state[:, -1] @ self._decoder.embed_tokens.weight.T).float()


def _loops(tokens: list[int]) -> bool:
    times, longest = TUNING.loop
    # One token said four times may be a stammer, so it counts as two said twice as often.
    return any(tokens[-size:] * times == tokens[-size * times :] for size in range(2, longest + 1))
