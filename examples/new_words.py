"""Find the words that a recogniser's language model lacks, and decode with both.

python examples/new_words.py lattices/train lattices/test lattices/small.arpa lattices/small.dict
"""

import sys
from collections import Counter

import wfst_lm


def main(train: str, test: str, arpa: str, pronunciations: str) -> None:
    model = wfst_lm.learn(train, arpa=arpa, pronunciations=pronunciations, sweeps=8, chains=2)
    tokens = (word for words in model.segmentation.values() for word in words)
    # A word has a name if the dictionary has its sounds.
    new = Counter(word.symbols for word in tokens if not word.name and len(word.symbols) > 2)
    print("new words:", *("-".join(symbols) for symbols, _ in new.most_common(8)))
    for name, words in list(model.decode(test).items())[:3]:
        print(name, *(word.name or "-".join(word.symbols) for word in words))


if __name__ == "__main__":
    main(*sys.argv[1:])
