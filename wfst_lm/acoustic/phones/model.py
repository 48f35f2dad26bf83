"""A trained phone model, and its file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wfst_lm.acoustic.frontends.features import FeatureTransform
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.arrays import (
    Arrays,
    arrays_under,
    json_array,
    json_value,
    prefixed,
    read_arrays,
    write_arrays,
)
from wfst_lm.lattice.record import Floats

FORMAT = "wfst-lm phone model"
FORMAT_VERSION = 1
_BACK_OFF = 10.0
"""Pseudo-counts of the unigram, which smooth each row of the bigram."""


@dataclass(frozen=True, eq=False)
class PhoneHmms:
    names: tuple[str, ...]
    """One name a slot of the inventory. The first is silence, which may be unused."""
    inventory: Inventory
    transform: FeatureTransform
    pair_counts: Floats
    """How often each phone (column) followed each phone (row), or came first (the last row)."""

    @property
    def example_counts(self) -> Floats:
        return self.pair_counts.sum(axis=0)

    @cached_property
    def log_unigram(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.example_counts / self.pair_counts.sum())

    @cached_property
    def log_bigram(self) -> Floats:
        smoothed = self.pair_counts + _BACK_OFF * np.exp(self.log_unigram)
        with np.errstate(divide="ignore"):
            return np.log(smoothed / smoothed.sum(axis=1, keepdims=True))

    def save(self, path: StrPath) -> None:
        """Write one NumPy `.npz` archive of plain arrays, whatever the path's suffix."""
        header = {"format": FORMAT, "version": FORMAT_VERSION, "names": self.names}
        arrays: dict[str, Any] = {
            "header": json_array(header),
            "pair_counts": self.pair_counts,
            **prefixed(transform=self.transform.state(), phone=self.inventory.state()),
        }
        write_arrays(path, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "PhoneHmms":
        fault = "this is not a model from `wfst-lm phones train`, or it is damaged"
        with read_arrays(path, fault) as arrays:
            header = json_value(arrays["header"])
            if header["format"] != FORMAT:
                raise ValueError("it is another kind of file")
            if header["version"] == FORMAT_VERSION:
                return cls._from_arrays(tuple(map(str, header["names"])), arrays)
        raise InputError(
            f"this phone model has format version {header['version']}, but this release reads "
            f"version {FORMAT_VERSION}; upgrade wfst-lm",
            path,
        )

    @classmethod
    def _from_arrays(cls, names: tuple[str, ...], arrays: Arrays) -> "PhoneHmms":
        inventory = Inventory(len(names), {})
        inventory.restore(arrays_under(arrays, "phone."))
        transform = FeatureTransform.restore(arrays_under(arrays, "transform."))
        sound = (
            all(np.isfinite(array).all() for array in arrays.values())
            and arrays["pair_counts"].shape == (len(names) + 1, len(names))
            and list(inventory.hmms) == np.flatnonzero(arrays["pair_counts"].sum(axis=0)).tolist()
            and {hmm.means.shape[1] for hmm in inventory.hmms.values()} == {len(transform.mean)}
            and all(hmm.mixtures.shape[1] == len(hmm.means) > 0 for hmm in inventory.hmms.values())
        )
        if not sound:
            raise ValueError("its parts do not fit together")
        return cls(names, inventory, transform, arrays["pair_counts"])
