"""Working out the axes of a stack, an array of three or more, from its shape and its neighbours, or asking."""

from itertools import permutations, product

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.formats.layouts.axes import answer
from myopipe.formats.layouts.detection import channel_count, signal_statistics
from myopipe.formats.layouts.detection.questions import ask
from myopipe.formats.layouts.fields import leaf
from myopipe.formats.layouts.metadata import TIME, Scope
from myopipe.formats.table import Options, setting


def of_stack(array: np.ndarray, scope: Scope, options: Options, has_trials_first: bool) -> tuple[str, str]:
    """The axes of an array of three or more, and what tells them."""
    shape, values = array.shape, signal_statistics.excerpt(array)
    names, reasons = _named_by_neighbours(shape, scope, options)
    open_axes = [axis for axis in range(len(shape)) if axis not in names]
    if "sample" not in names.values() and (axis := _sample_axis(shape, values, open_axes)) is not None:
        names[axis] = "sample"
        open_axes.remove(axis)
        reasons.append("the lengths of its axes")
    sample = next((axis for axis, name in names.items() if name == "sample"), None)
    tables = [] if sample is None else [each for each in scope.arrays.values() if is_table_of(each, shape[sample])]
    has_one_channel = bool(tables)
    missing = [name for name in ("trial", "channel") if name not in names.values()]
    if sample is not None and "channel" in missing and any(_lists_signals(table, array, sample) for table in tables):
        label = _label_axis(array, sample, tables[0]) if "label" not in names.values() else None
        names |= {axis: "label" if axis == label else "trial" for axis in open_axes}
        reasons.append("the table of trials beside it")
    elif sample is not None and len(open_axes) == len(missing) == 1:
        names[open_axes[0]] = missing[0]
    elif sample is not None and len(open_axes) == len(missing) == 2 and not has_one_channel:
        found = _trial_axis(shape, values, scope, sample, open_axes, has_trials_first)
        if found:
            names |= {axis: "trial" if axis == found[0] else "channel" for axis in open_axes}
            reasons.append(found[1])
    if len(names) == len(shape) and sample is not None:
        return ",".join(names[axis] for axis in range(len(shape))), ", ".join(reasons)
    doubt = f"{repr(scope.path) if scope.path else 'its array'} has the shape {shape}, and nothing tells its axes"
    if answers := [answer(text, shape) for text in _readings(shape, names, has_one_channel)]:
        raise ask(doubt, "axes", answers)
    raise MyopipeError(f"{doubt}. Name each in {setting('axes')}, as in 'subject,label,trial,sample,channel'.")


def is_table_of(array: np.ndarray, samples: int) -> bool:
    """Whether each row could be a trial of one channel with its label."""
    return array.ndim == 2 and array.shape[1] == samples + 1 and samples > channel_count.FEW_CHANNELS


def _lists_signals(table: np.ndarray, stack: np.ndarray, sample: int) -> bool:
    """Whether the table's rows are signals of the stack, which are then trials of one channel.

    Either its first row is one of them, or it has more rows than one axis could give, and no more than all do.
    """
    sizes = np.delete(stack.shape, sample)
    return sizes.max() < len(table) <= sizes.prod() or _place_of(table[0], stack, sample) is not None


def _place_of(row: np.ndarray, stack: np.ndarray, sample: int) -> np.ndarray | None:
    """Where in the stack a row lies, with an index for each axis. The row may have a label at either end."""
    signals = np.moveaxis(stack, sample, -1)
    places = np.argwhere((signals == row[:-1]).all(-1) | (signals == row[1:]).all(-1))
    return np.insert(places[0], sample, 0) if len(places) else None


def _label_axis(stack: np.ndarray, sample: int, table: np.ndarray) -> int | None:
    """The axis of the stack that goes hand in hand with the label at one end of the table's rows."""
    rows = table[:: len(table) // 30 + 1]
    found = [(row, place) for row in rows if (place := _place_of(row, stack, sample)) is not None]
    for end, axis in product((-1, 0), range(stack.ndim)):
        pairs = {(row[end], place[axis]) for row, place in found}
        if 1 < len(pairs) < len(found) and all(len(set(side)) == len(pairs) for side in zip(*pairs, strict=True)):
            return axis
    return None


def _named_by_neighbours(shape: tuple[int, ...], scope: Scope, options: Options) -> tuple[dict[int, str], list[str]]:
    times = [max(array.shape) for _, array in scope.matching(TIME) if array.ndim in (1, 2)]
    clues = [
        ("channel", "the names of its channels", scope.channel_names),
        ("label", "the names of its classes", scope.class_names),
        ("trial", "the labels beside it", lambda size: scope.field_variables(options, size)),
        ("sample", "the times beside it", times.__contains__),
        *((name, "the counts beside it", scope.counts(name).__contains__) for name in ("channel", "trial", "sample")),
    ]
    names: dict[int, str] = {}
    reasons = []
    for name, reason, fits in clues:
        fitting = [axis for axis, size in enumerate(shape) if axis not in names and fits(size)]
        if len(fitting) == 1 and name not in names.values():
            names[fitting[0]] = name
            reasons.append(reason)
    return names, list(dict.fromkeys(reasons))


def _sample_axis(shape: tuple[int, ...], values: np.ndarray, open_axes: list[int]) -> int | None:
    long = [axis for axis in open_axes if shape[axis] > 2 * channel_count.FEW_CHANNELS]
    if len(long) > 1:
        smooth = [axis for axis in long if signal_statistics.likeness(values, axis) > signal_statistics.RELATED]
        shorter, longest = sorted(long, key=shape.__getitem__)[-2:]
        is_far_longer = longest > 0 and shape[longest] >= max(500, 4 * shape[shorter]) and longest in (smooth or long)
        long = [longest] if is_far_longer else smooth
    return long[0] if len(long) == 1 else None


def _trial_axis(
    shape: tuple[int, ...], values: np.ndarray, scope: Scope, sample: int, pair: list[int], has_trials_first: bool
) -> tuple[int, str] | None:
    """Which of two axes holds trials, while the other holds channels, and why."""
    first, second = pair
    if sample == 1 and leaf(scope.path) == "data" and any(scope.matching("srate")):
        return second, "its names, which are EEGLAB's"
    shared = [abs(signal_statistics.crosstalk(values, axis, sample)) for axis in pair]
    if max(shared) > signal_statistics.RELATED and min(shared) < signal_statistics.RELATED / 3:
        return pair[int(np.argmin(shared))], "what its channels have in common"
    is_custom = has_trials_first and first == 0 and shape[first] > shape[second]
    may_be_channels = shape[first] == 8 or channel_count.is_usual_count(shape[first])
    spread = [signal_statistics.level_spread(values, axis, sample) for axis in pair]
    if is_custom and (spread[1] > 2 * spread[0] + 0.05 or (not may_be_channels and spread[0] < spread[1] + 0.1)):
        return first, "the custom of putting trials first"
    return None


def _readings(shape: tuple[int, ...], known: dict[int, str], has_one_channel: bool) -> list[str]:
    """The likeliest ways to name the other axes."""

    def oddness(names: tuple[str, ...]) -> tuple[bool, bool, int, int]:
        size = dict(zip(names, shape, strict=True))
        is_unusual = ("channel" in size) == has_one_channel or "trial" not in size
        return size["sample"] < max(shape), is_unusual, size.get("channel", 0) // 17, size.get("label", 0)

    readings = [
        names
        for names in permutations(("trial", "channel", "sample", "label"), len(shape))
        if "sample" in names
        and all(names[axis] == name for axis, name in known.items())
        and ("channel" not in names or shape[names.index("channel")] <= limits.COLUMNS)
    ]
    return [",".join(names) for names in sorted(readings, key=oddness)[:6]]
