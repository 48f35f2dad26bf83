"""Greedy decoding with Whisper, held to words, on windows that are not padded to 30 seconds."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
import regex

from wfst_lm.acoustic.by_ear.tuning import TUNING
from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pretrained.loading import load_part
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork, Wanted
from wfst_lm.errors import InputError

_UNSPOKEN = regex.compile(r"[^\p{L}\p{M} ,.?'\ufffd]")
"""Digits and signs. Without them, the decoder spells out what it hears."""
_LANGUAGE = regex.compile(r"<\|([a-z]{2,3})\|>")


class WhisperSpeller(PretrainedNetwork):
    """Threads may share it."""

    def __init__(self, wanted: Wanted) -> None:
        super().__init__(wanted, keeps_decoder=True)
        self.limit_to([self.card.depth])
        name = wanted.name
        import transformers

        self._transformers = transformers
        self._tokenizer = load_part(transformers.AutoTokenizer, name, "--spelled-like")
        self._numbers: dict[str, int] = self._tokenizer.get_vocab()
        self.languages = [
            found[1] for x in sorted(self._numbers) if (found := _LANGUAGE.fullmatch(x))
        ]
        if self._numbers.get("<|notimestamps|>", np.inf) >= len(self._decoder.embed_tokens.weight):
            raise InputError(
                f"--spelled-like needs Whisper's tokenizer, and {name} has none that fits"
            )
        end = self._numbers["<|endoftext|>"]
        texts = self._tokenizer.batch_decode([[token] for token in range(end)])
        self._spoken = [*(at for at, text in enumerate(texts) if not _UNSPOKEN.search(text)), end]

    def encode(self, windows: Sequence[Samples]) -> Any:
        """What the decoder attends to: (windows, frames, width)."""
        length = round(TUNING.window * SAMPLE_RATE)
        length = min(length, self.card.window * self.card.hop)
        padded = (np.pad(each[:length], (0, max(length - len(each), 0))) for each in windows)
        with self._computing():
            states = [self._tensor(self.run(each, [self.card.depth])[0]) for each in padded]
            return self._model.layer_norm(self._torch.cat(states))

    def likeliest_language(self, states: Any) -> tuple[str, float]:
        """With its mean probability over the windows."""
        tokens = [self._numbers[f"<|{code}|>"] for code in self.languages]
        with self._computing():
            prompt = [[self._numbers["<|startoftranscript|>"]]] * len(states)
            shares = self._scores(prompt, states, self._new_cache())[:, tokens].softmax(1).mean(0)
            return self.languages[int(shares.argmax())], float(shares.max())

    def spell(self, states: Any, language: str) -> list[str]:
        """Each window's text; none for a window on which the decoder loops."""
        opening = ("startoftranscript", language, "transcribe", "notimestamps")
        latest = [[self._numbers[f"<|{name}|>"] for name in opening]] * len(states)
        said: list[list[int]] = [[] for _ in latest]
        rows, cache = list(range(len(states))), self._new_cache()
        most = min(
            TUNING.most_tokens * TUNING.window, self._decoder.max_target_positions - len(opening)
        )
        with self._computing():
            while rows:
                best = self._scores(latest, states, cache)[:, self._spoken].argmax(1).tolist()
                going = []
                for place, (row, choice) in enumerate(zip(rows, best, strict=True)):
                    if choice < len(self._spoken) - 1:
                        said[row].append(self._spoken[choice])
                        if len(said[row]) >= most or _loops(said[row]):
                            said[row].clear()
                        else:
                            going.append(place)
                if len(going) < len(rows):
                    cache.batch_select_indices(self._torch.tensor(going, dtype=self._torch.long))
                    rows, states = [rows[place] for place in going], states[going]
                latest = [said[row][-1:] for row in rows]
        return [self._tokenizer.decode(tokens) for tokens in said]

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
