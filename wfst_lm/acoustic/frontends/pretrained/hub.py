"""A model's files on this machine: in the user's folder, or fetched once from Hugging Face."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.progress import announce, stage

Part = Sequence[str]
"""The files of which any one shows that a part of a model is there, the preferred one first."""

CONFIG = ("config.json",)
TOKENIZER = ("tokenizer.json", "vocab.json")
WEIGHTS = tuple(
    name + index
    for name in ("model.safetensors", "pytorch_model.bin")
    for index in ("", ".index.json")
)
_SMALL_FILES = (".json", ".txt", ".model")
_SECONDS_TO_ANSWER = 10


def adapter_of(language: str) -> Part:
    return f"adapter.{language}.safetensors", f"adapter.{language}.bin"


def model_folder(name: str, flag: str, *parts: Part) -> Path:
    """The folder that holds these parts. The network is used only if the cache lacks one."""
    if Path(name).is_dir():
        return Path(name)
    from huggingface_hub import errors

    try:
        return _cached(name, parts) or _downloaded(name, parts)
    except errors.GatedRepoError:
        cause = (
            f"the model is gated: accept its terms at https://huggingface.co/{name}, and then "
            "log in with `hf auth login`"
        )
    except (errors.RepositoryNotFoundError, errors.HFValidationError):
        cause = "there is no such folder, and no such public model on Hugging Face"
    except Exception as error:  # The hub, the network and the disk each have their own kinds.
        cause = (
            f"it could not be downloaded from Hugging Face ({first_line(error)}). Try again, or "
            "download the model elsewhere and give its folder"
        )
    raise InputError(f"{flag} {name}: {cause}")


def holds(folder: Path, part: Part) -> bool:
    return any((folder / file).exists() for file in part)


def first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


def _cached(name: str, parts: Sequence[Part]) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    if not isinstance(config := try_to_load_from_cache(name, CONFIG[0]), str):
        return None
    folder = Path(config).parent
    return folder if all(holds(folder, part) for part in parts) else None


def _downloaded(name: str, parts: Sequence[Part]) -> Path:
    """The file that shows a part to be there comes last, so a broken download is taken up again."""
    import huggingface_hub as hub
    from tqdm import tqdm

    model = hub.HfApi().model_info(name, timeout=_SECONDS_TO_ANSWER)
    offered = [x.rfilename for x in model.siblings or () if "/" not in x.rfilename]
    marks = [found[0] for part in parts if (found := [x for x in part if x in offered])]
    files = [x for x in offered if x.endswith(_SMALL_FILES) and x not in WEIGHTS]
    for stem, suffix, *_ in (x.split(".") for x in marks if x.endswith(".index.json")):
        files += [x for x in offered if x.startswith(f"{stem}-") and x.endswith(suffix)]
    files = [x for x in files if x not in marks] + marks
    sizes = [
        hub.get_hf_file_metadata(hub.hf_hub_url(name, file)).size or 0
        for file in files
        if not isinstance(hub.try_to_load_from_cache(name, file, revision=model.sha), str)
    ]
    if sizes:
        what = "the weights" if WEIGHTS in parts else "some files"
        size, place = f"{sum(sizes) / 1e6:,.1f} MB", hub.constants.HF_HUB_CACHE
        announce(f"downloading {what} of {name} ({size}) to {place}; this happens only once")
    with stage(f"downloading {name}", sum(sizes)) as downloading:

        class Counter(tqdm):
            def __init__(self, *_: Any, **__: Any) -> None:
                super().__init__(disable=True)

            def update(self, n: float | None = 1) -> None:
                downloading.advance(n or 0)

        paths = [hub.hf_hub_download(name, file, tqdm_class=Counter) for file in files]
    return Path(paths[-1]).parent
