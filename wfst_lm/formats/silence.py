"""The names that recognisers and aligners give to silence and noise."""

import re

_SILENCE = re.compile(
    r"sp|h#|sil[BE]|\+.+\+|<p:?>|<nib>|<usb>|\{([BE]_TRANS|NS|SL|BR|CG|LG|LS)\}"
    r"|(?i:!?sil|!silence|pau|spn|nsn|vocnoise"
    r"|[<\[](sil(ence)?|sp|unk|spn|nsn|pause|\w*[-_]?noise|speech|laugh(ter)?|breath|cough)[>\]])"
)
_ALSO_WORDS = ("silence", "noise")


def is_silence(name: str, *, among_phones: bool = False) -> bool:
    """Whether a lattice's symbol or a time label stands for silence or noise.

    `silence` and `noise` count only `among_phones`, since someone may have said those words.
    """
    return bool(_SILENCE.fullmatch(name)) or (among_phones and name.lower() in _ALSO_WORDS)
