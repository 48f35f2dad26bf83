import zipfile

import numpy as np

from wfst_lm.formats.files.arrays import read_arrays, write_arrays


def test_only_what_shrinks_is_deflated_and_all_of_it_returns(tmp_path):
    arrays = {
        "counts": np.arange(50_000) % 7,
        "nothing": np.zeros((0, 3)),
        "weights": np.random.default_rng(0).normal(size=50_000).astype(np.float32),
    }
    write_arrays(path := tmp_path / "state.npz", arrays)
    with zipfile.ZipFile(path) as archive:
        assert archive.getinfo("counts.npy").compress_type == zipfile.ZIP_DEFLATED
        assert archive.getinfo("weights.npy").compress_type == zipfile.ZIP_STORED
    with read_arrays(path) as read:
        assert all(np.array_equal(read[name], array) for name, array in arrays.items())
