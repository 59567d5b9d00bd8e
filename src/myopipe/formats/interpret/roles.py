"""Telling what each column is: EMG, another signal, a clock, a counter or a label."""

import re
from collections import Counter

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import units
from myopipe.formats.table import Column, Options, Role, Table, key, listing, setting, tidy
from myopipe.formats.text import cells

# Where a file has several, the earlier name is used.
LABEL_NAMES = (
    *("label", "labels", "class", "gesture", "movement", "motion", "restimulus", "stimulus", "traj gt"),
    *("target", "action", "activity", "exercise", "task", "pose", "condition", "etiqueta", "clase", "gesto"),
)
REPETITION_NAMES = ("rerepetition", "repetition", "rep", "trial")
GROUP_NAMES = ("subject", "participant", "patient", "user", "session")

_SUFFIX = r"( ?(id|no|nr|num|number|name|code|index|idx|count|counter))?"
_PATTERNS: dict[Role, str] = {
    "time": r"(.* )?(time ?stamps?|times?|datetime|elapsed|tiempo|zeit|temps|tempo|czas|время)( .*)?"
    r"|(ts?|s|ms|us|sec|secs|seconds|millis|micros|milliseconds|clock)( [smun]+)?",
    "index": rf"(index|idx|id|n|no|nr|nseq|seq|sequence|count|counter|unnamed \d+|index level \d)|"
    rf"(samples?|(sub ?)?frames?|packets?|package|row){_SUFFIX}",
    "label": rf"({'|'.join(LABEL_NAMES)}){_SUFFIX}|.* (label|class)",
    "repetition": rf"({'|'.join(REPETITION_NAMES)}){_SUFFIX}",
    "other": rf"({'|'.join(GROUP_NAMES)}){_SUFFIX}|not used|other( \d+)?|date|status|battery|traj .*|"
    r"(markers?|events?|triggers?|annotations?|comments?|notes?)( .*)?",
    "aux": r"(.* )?(acc[xyz]?|accel\w*|gyro?\w?|gyroscope|mag[xyz]?|imu|quat\w*|angle|gonio\w*|force|torque|"
    r"glove|ecg|ekg|eeg|eog|eda|resp|temp|temperature|sync|digital|orientation|"
    r"roll|pitch|yaw|[ag][xyz])\d*( .*)?",
    "emg": r".*(emg|exg).*",
}
_MUSCLE = re.compile(
    r"bicep|tricep|delt|flexor|extensor|brachi|trapez|pector|vast|rect[uo]|tibial|gastro|soleus|glut|semit"
)


def words_of(name: str) -> str:
    """In lower case with single spaces: "timeStamp_ms" gives "time stamp ms"."""
    return re.sub(r"[\W_]+", " ", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()


def by_name(name: str, unit: str) -> Role | None:
    quantity, words = units.quantity(unit), words_of(name)
    if quantity == "time":
        return "time"
    if name == "#":
        return "index"
    for role, pattern in _PATTERNS.items():
        if quantity == "voltage" and role not in ("aux", "emg"):
            continue
        if role == "aux" and re.search(r"e[mx]g ?\d*$", words):  # as in "IMU EMG 1"
            continue
        if re.fullmatch(pattern, words):
            return "aux" if role == "emg" and quantity not in ("", "voltage") else role
    return None if quantity in ("", "voltage") else "aux"


def is_generated(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+", name))


def find(table: Table, name: str, option: str) -> Column:
    """The column that the user means by a name, or by its number from 1."""
    name = str(name)
    for wanted in (key(name), key(units.split_heading(name)[0])):
        for column in table.columns:
            if key(column.name) == wanted:
                return column
    if re.fullmatch("-?[1-9][0-9]{0,3}", name) and abs(int(name)) <= len(table.columns):
        return table.columns[int(name) - (int(name) > 0)]
    names = listing([column.name for column in table.columns])
    raise MyopipeError(f"has no column {name!r}. Set {setting(option)} from: {names}.")


def assign(table: Table, options: Options) -> list[Column]:
    """Give each column a name of its own and a role, and return those that become channels."""
    unnamed = [column for column in table.columns if not tidy(column.name)]
    for column in table.columns:
        column.role = column.role or by_name(column.name, column.unit)
    _name(table.columns)
    label = find(table, options.label_column, "label_column") if options.label_column else None
    auxiliary = [find(table, name, "aux_channels") for name in options.aux_channels]
    picked = [find(table, name, "channels") for name in options.channels or ()]
    for column in [*picked, *auxiliary]:
        if column is label or column.role in ("time", "index", "label"):
            what = "label" if column is label else column.role
            raise MyopipeError(f"{column.name!r} is its {what} column. Take it out of {setting('channels')}.")
        column.role = "aux" if column in auxiliary or column.role == "aux" else "emg"
    if label:
        label.role = "label"
    _assign_the_rest(table, unnamed, quietly=bool(picked))
    if picked:
        return list(dict.fromkeys([*picked, *auxiliary]))
    return [column for column in table.columns if column.role in ("emg", "aux")]


def _name(columns: list[Column]) -> None:
    seen: Counter[str] = Counter()
    for number, column in enumerate(columns, 1):
        name = column.name = tidy(column.name) or f"column {number}"
        while key(column.name) in seen:
            seen[key(name)] += 1
            column.name = f"{name} #{seen[key(name)]}"
        seen[key(column.name)] = 1


def _assign_the_rest(table: Table, unnamed: list[Column], quietly: bool) -> None:
    has_emg = any(column.role == "emg" for column in table.columns)
    doubted, stepped = [], []
    for column in table.columns:
        if column.role == "time" and len(words_of(column.name)) < 3 and not _mostly_rises(column):
            column.role = None  # a channel called T or S
        if column.role:
            continue
        is_last = column is table.columns[-1] and len(table.columns) > 1
        column.role = _by_values(column, may_be_constant=is_last and column in unnamed)
        if column.role == "aux":
            stepped.append(column.name)
        elif not column.role:
            column.role = "emg" if not has_emg or _MUSCLE.search(key(column.name)) else "aux"
            doubted += [column.name] * (column.role == "aux")
    if stepped and not quietly:
        table.notes.append(
            f"{listing(stepped)}: whole numbers that seldom change, so not taken for EMG; "
            f"if they are labels, set {setting('label_column')}"
        )
    if doubted and not quietly:
        table.notes.append(
            f"{listing(doubted, 6)}: not named as EMG while other channels are, so taken as auxiliary; "
            f"{setting('channels')} overrules this"
        )


def _mostly_rises(column: Column) -> bool:
    steps = np.diff(column.values[:2000])
    return bool(np.count_nonzero(steps < 0) <= 0.2 * len(steps))


def _by_values(column: Column, may_be_constant: bool) -> Role | None:
    is_number = np.isfinite(column.values)
    if column.codes is not None:
        is_word = np.array([word.lower() not in cells.MISSING for word in column.words] + [False])
        if np.count_nonzero(is_word[column.codes]) > np.count_nonzero(is_number):
            return "time" if cells.clock_seconds(column.words[0]) is not None else "other"
    values = column.values if is_number.all() else column.values[is_number]
    if not len(values):
        return "other"
    start = np.diff(values[:2000])
    if len(start) < 7:
        return None
    is_whole = bool((values[:2000] % 1 == 0).all())
    if is_whole and np.mean(start == 1) > 0.85 and values[0] < 1e9:  # also a counter that wraps round
        return "index"
    if np.mean(start > 0) > 0.1 and np.mean(start < 0) < 0.02 and _rises_steadily(values):
        return "time"
    if is_whole and len(values) >= 50 and np.count_nonzero(start) <= len(start) / 20:
        changes = np.count_nonzero(np.diff(values))
        if changes <= len(values) / 20 and (changes or may_be_constant):
            return "aux"
    return None


def _rises_steadily(values: np.ndarray) -> bool:
    rises = np.diff(values[:: max(1, len(values) // 20)])
    typical = np.median(rises)
    return bool(typical > 0 and np.mean(np.abs(rises - typical) < 0.2 * typical) > 0.7)
