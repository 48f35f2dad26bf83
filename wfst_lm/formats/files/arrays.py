"""Named arrays as NumPy's `.npz` archives, which here never hold a pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, open_bytes
from wfst_lm.formats.files.atomic import open_atomically

Arrays = Mapping[str, NDArray[Any]]
_MOST_DEFLATION = 1032
"""The deflate format cannot shrink anything by more."""
_SAMPLE_BYTES = 16_384


def write_arrays(path: StrPath, arrays: Mapping[str, Any]) -> None:
    # NumPy's own writer has no fast compression level, and this one dates nothing.
    with open_atomically(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in sorted(arrays.items()):
            content = io.BytesIO()
            np.lib.format.write_array(content, np.asarray(array), allow_pickle=False)
            data = content.getbuffer()
            method = zipfile.ZIP_DEFLATED if _would_shrink(data) else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), data, method, compresslevel=1)


def _would_shrink(data: memoryview) -> bool:
    """Learned weights are nearly noise, on which deflating is slowest and gains least."""
    sample = data[len(data) // 2 :][:_SAMPLE_BYTES]
    return len(zlib.compress(sample, 1)) < 0.8 * len(sample)


@contextmanager
def read_arrays(path: StrPath, fault: str = "the file is damaged") -> Iterator[Arrays]:
    """The archive's arrays. A missing or misshapen one inside the block names the file."""
    with open_bytes(path, limit=None) as stream:
        content = io.BytesIO(stream.read())
    try:
        with np.load(content, allow_pickle=False) as archive:
            claimed = sum(member.file_size for member in archive.zip.filelist)
            if claimed > _MOST_DEFLATION * content.getbuffer().nbytes:
                raise ValueError("it claims more than it holds")
            arrays = dict(archive)
        yield arrays
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged archive.
        raise InputError(f"{fault} ({error})", Path(path)) from None


def arrays_under(arrays: Arrays, prefix: str) -> Arrays:
    """The arrays whose names begin with `prefix`, named without it."""
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def prefixed(**parts: Mapping[str, Any]) -> Arrays:
    """Each part's arrays, named `part.name`, so that `arrays_under` finds them again."""
    return {f"{part}.{name}": each[name] for part, each in parts.items() for name in each}


def typed(name: str, arrays: Mapping[str, Any]) -> Arrays:
    """A saved state that says what it is the state of."""
    return {**arrays, "type": json_array(name)}


def type_of(state: Arrays) -> str:
    return str(json_value(state["type"]))


def json_array(value: Any) -> NDArray[np.uint8]:
    """Text as an array. NumPy's own strings drop trailing NULs, and pad to the longest."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def json_value(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())
