"""What each window shows of each channel, from which `InputChecker` tells the causes."""

import numpy as np

from myopipe.inference.windowing import Windows
from myopipe.support.compiling import kernel

# The first three are looked for in the raw signal, since filters would hide them.
FLAT, CLIPPED, HELD, SLOW, FAST, STRONG, WEAK = range(7)

_CLIPPED_SHARE = 0.2
_FEWEST_LEVELS = 8  # a quiet signal on a coarse converter also sits at its extremes
_MOST_CHANGES = 0.36  # the share of new values in a signal that is held for three samples or more


def symptoms(windows: Windows, window: int, limits: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """Look at each window.

    Args:
        windows: The cleaned windows and their raw input.
        window: The length of a cleaned window, in samples.
        limits: (5, channels): the lowest and highest mobility, the lowest and highest RMS, and the RMS from which
            a signal is not quiet. No comparison with NaN holds.

    Returns:
        (symptoms, windows, channels) of bool, or None if there is none, and the (windows, channels) RMS.
    """
    rms = np.empty((len(windows.starts), limits.shape[1]))
    found = np.empty((WEAK + 1, *rms.shape), bool)
    raw = np.ascontiguousarray(windows.raw), windows.raw_starts, windows.raw_window
    has_any = _look(np.ascontiguousarray(windows.signal), windows.starts, window, *raw, limits, rms, found)
    return found if has_any else None, rms


@kernel
def _look(
    signal: np.ndarray,
    starts: np.ndarray,
    window: int,
    raw: np.ndarray,
    raw_starts: np.ndarray,
    raw_window: int,
    limits: np.ndarray,
    levels: np.ndarray,
    found: np.ndarray,
) -> bool:
    has_any = False
    for row in range(len(starts)):
        for channel in range(signal.shape[1]):
            x = signal[starts[row] : starts[row] + window, channel]
            total, power, step_power, last = 0.0, 0.0, 0.0, np.float64(x[0])
            for i in range(len(x)):
                value = np.float64(x[i])
                total, power, step_power, last = (
                    total + value,
                    power + value**2,
                    step_power + (value - last) ** 2,
                    value,
                )
            rms = levels[row, channel] = np.sqrt(power / window)
            mobility = np.sqrt(step_power / window / max(power / window - (total / window) ** 2, 1e-200))

            x = raw[raw_starts[row] : raw_starts[row] + raw_window, channel]
            top = bottom = last = x[0]
            for i in range(len(x)):
                top, bottom = max(top, x[i]), min(bottom, x[i])
            at_top = at_bottom = changes = 0
            smallest, has_changed, flickers = np.inf, False, False
            for i in range(len(x)):
                step, last = abs(x[i] - last), x[i]
                at_top, at_bottom, changes = at_top + (last == top), at_bottom + (last == bottom), changes + (step > 0)
                flickers, has_changed = flickers | (has_changed & (step > 0)), step > 0
                smallest = min(smallest, step if has_changed else np.inf)
            # A quiet signal on a coarse converter seldom changes too, but then flickers.
            held = changes < _MOST_CHANGES * raw_window and not flickers
            clipped = (
                top > bottom
                and at_top + at_bottom > 2 + max(3.0, _CLIPPED_SHARE * raw_window)
                and (not held or at_top + at_bottom > 0.7 * raw_window)  # held extremes pile up too
                and (bottom != 0 or 4 * at_top > at_bottom)  # a rectified signal rests at 0
                and (top - bottom >= _FEWEST_LEVELS * smallest or rms > limits[4, channel])
            )

            slow, fast = mobility < limits[0, channel], mobility > limits[1, channel]
            weak, strong = rms < limits[2, channel], rms > limits[3, channel]
            for symptom, shows in enumerate((top == bottom, clipped, held, slow, fast, strong, weak)):
                found[symptom, row, channel] = shows
                has_any |= shows
    return has_any
