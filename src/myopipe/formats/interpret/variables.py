"""A table from named arrays, as MATLAB, NumPy and HDF5 files hold them."""

import re

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.formats.interpret import roles, units
from myopipe.formats.table import Column, Options, Table, key, listing, setting

_RATE = r"fs|sr|srate|sfreq|freq|frequency|rate|sampl\w* ?(rate|freq\w*)"
_NAMES = r"(ch|chan|channel|column) ?(names?|labels?)|channels|columns|names|labels|muscles"


def tabulate(format_name: str, variables: dict[str, np.ndarray], options: Options) -> Table:
    """`variables` are named by their path, such as "trial.emg". Time runs along an array's longer axis."""
    arrays = {name: np.squeeze(array) for name, array in variables.items()}
    leaves = [name.rpartition(".")[2] for name in arrays]
    if len(set(leaves)) == len(leaves):
        arrays = dict(zip(leaves, arrays.values(), strict=True))
    series = {
        name: array.T if array.shape[0] < array.shape[-1] else array
        for name, array in arrays.items()
        if array.ndim in (1, 2) and array.size > 1 and array.dtype.kind in "biufUSMm"
    }
    numeric = [name for name in series if series[name].dtype.kind in "iuf"]
    if not numeric:
        found = listing([f"{name} {array.shape}" for name, array in arrays.items()]) or "nothing"
        raise MyopipeError(f"holds no array of samples by channels (it has {found}). Save one for each trial.")
    main = max(numeric, key=lambda name: (roles.by_name(name, "") == "emg", series[name].size))
    rows = len(series[main])
    table = Table(format_name, [], _rate(arrays))
    left_out = []
    for name, array in series.items():
        is_label = roles.by_name(name, "") in ("label", "repetition") or name == options.label_column
        if len(array) == rows or (is_label and abs(len(array) - rows) <= 0.01 * rows):
            table.columns += _columns(name, array, arrays if name == main else None)
            if len(array) != rows:
                table.notes.append(f"{name!r} has {len(array)} values for {rows} samples")
        elif name in numeric and len(array) > 100:
            left_out.append(name)
    if left_out:
        table.notes.append(f"left out, as their length is not that of {main!r}: {listing(left_out, 6)}")
    matrices = [name for name in numeric if series[name].ndim == 2 and len(series[name]) == rows]
    if sum(roles.by_name(name, "") is None for name in matrices) > 1 and not options.channels:
        table.notes.append(f"{listing(matrices, 6)} were read side by side; choose with {setting('channels')}")
    return table


def _matching(arrays: dict[str, np.ndarray], pattern: str) -> list[np.ndarray]:
    return [a for name, a in arrays.items() if re.fullmatch(pattern, roles.words_of(name.rpartition(".")[2]))]


def _rate(arrays: dict[str, np.ndarray]) -> float | None:
    for pattern in (rf"emg ({_RATE})|({_RATE}) emg", rf"({_RATE})( hz)?"):
        rates = {float(a) for a in _matching(arrays, pattern) if a.ndim == 0 and a.dtype.kind in "iuf"}
        if len(rates) == 1:
            return rates.pop()
    return None


def _texts(arrays: dict[str, np.ndarray], pattern: str, count: int) -> list[str]:
    fitting = (a for a in _matching(arrays, pattern) if a.dtype.kind in "US" and a.size == count)
    return next((array.astype(str).ravel().tolist() for array in fitting), [])


def _columns(name: str, array: np.ndarray, described_by: dict[str, np.ndarray] | None) -> list[Column]:
    matrix = array.reshape(len(array), -1)
    count = matrix.shape[1]
    limits.check_shape(*matrix.shape)
    role = roles.by_name(name, "")
    headings = [name] if array.ndim == 1 else [f"{name} {number}" for number in range(1, count + 1)]
    unit_row = [""] * count
    if described_by is not None:
        is_anonymous = key(name) in ("", "data", "x", "arr_0", "signal", "signals", "samples")
        headings = _texts(described_by, _NAMES, count) or ([""] * count if is_anonymous else headings)
        unit_row = _texts(described_by, "units?", count) or _texts(described_by, "units?", 1) * count or unit_row
    columns = []
    for values, heading, unit in zip(matrix.T, headings, unit_row, strict=True):
        heading, own_unit = units.split_heading(heading)
        column = Column.from_array(heading, values)
        column.unit = column.unit or own_unit or units.standard(unit)
        if role == "emg":
            column.role = roles.by_name(heading, column.unit) or "emg"
        columns.append(column)
    return columns
