"""Where a network runs, and in what precision."""

import platform
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from wfst_lm.errors import InputError

_ONE_AT_A_TIME = ("mps",)
"""PyTorch crashes if two threads use Apple's GPU at once."""
_TURN = threading.RLock()


def placement_on(torch: Any, device: str | None) -> dict[str, Any]:
    """By default a GPU, if there is one."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    device = device or next((name for name, is_there in present.items() if is_there), "cpu")
    if not present.get(device, True):
        raise InputError(f"--device {device}: PyTorch finds no such device here; try --device cpu")
    return {"device": device, "dtype": precision(torch, device)}


def precision(torch: Any, device: str) -> Any:
    """bfloat16 halves the time where the hardware has it, and is very slow elsewhere."""
    if device == "cuda":
        is_native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        is_native = device == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return torch.bfloat16 if is_native else torch.float32


def has_int8(device: str) -> bool:
    """Whether oneDNN's eight-bit products, which PyTorch builds for x86, can serve."""
    return device == "cpu" and platform.machine().lower() in ("x86_64", "amd64")


def turn_on(device: str) -> AbstractContextManager[Any]:
    return _TURN if device in _ONE_AT_A_TIME else nullcontext()
