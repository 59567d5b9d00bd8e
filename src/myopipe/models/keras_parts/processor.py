"""What the machine offers to training."""

import ctypes
import platform
from pathlib import Path

from myopipe.models.keras_parts import tf

M_TRIM_THRESHOLD, M_MMAP_MAX, M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h


def disable_malloc_trimming() -> None:
    """glibc gives large buffers back to the kernel, which must then zero them again at every step."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_MAX, 0)
        mallopt(M_TRIM_THRESHOLD, -1)
        mallopt(M_ARENA_MAX, 1)  # other arenas cannot hold more than 64 MB in one piece


def has_bfloat16() -> bool:
    """Whether the first GPU, or else the CPU, computes in bfloat16 without emulating it."""
    if gpus := tf.config.list_physical_devices("GPU"):
        return tf.config.experimental.get_device_details(gpus[0]).get("compute_capability", (0, 0)) >= (8, 0)
    description = Path("/proc/cpuinfo")
    return description.exists() and not {"avx512_bf16", "amx_bf16"}.isdisjoint(description.read_text().split())
