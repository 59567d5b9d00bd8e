"""Write the index of windows."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from myopipe.config.defaults import resolve_segment, window_and_step
from myopipe.config.schema import SegmentSettings
from myopipe.dsp import bursts, windows
from myopipe.errors import MyopipeError, warn
from myopipe.pipeline.plan import open_pool, read_plan
from myopipe.pipeline.stored import Cleaned
from myopipe.pipeline.tables import write_table
from myopipe.recording import Span, emg_columns, to_samples
from myopipe.support.files import read_json, write_json
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    planned, _ = read_plan(workspace, "segment")
    cleaned = Cleaned.open(workspace)
    settings = resolve_segment(planned.segment, cleaned.rate_hz)
    window = window_and_step(settings, cleaned.rate_hz)[0]
    recordings = [entry for entry in read_json(workspace.interim("clean") / "recordings.json") if entry["spans"]]
    if not recordings:
        raise MyopipeError("no sample has a label. Check custom.pattern, label_column and ignore_labels.")
    cut = partial(_cut, cleaned, settings)
    needs_samples = settings.method == "bursts"  # sliding windows are only arithmetic
    cuts = list(open_pool(workspace).map(cut, recordings, "Segmenting") if needs_samples else map(cut, recordings))
    table = _index(recordings, cuts, window)
    notes = _check_classes(table, recordings, settings)
    if settings.method == "bursts":
        table["repetition"] = _with_moments(table, window)
    if settings.per_class:
        random = np.random.default_rng(planned.seed) if settings.draw == "random" else None
        table = table.iloc[windows.thin_classes(table["label"].cat.codes.to_numpy(), settings.per_class, random)]
    table.insert(0, "window", np.arange(len(table)))
    write_table(workspace.interim("windows.parquet"), table)
    about = {"segment": settings.model_dump(mode="json"), "notes": notes}
    write_json(workspace.interim("segment") / "about.json", about)
    print(f"{len(table):,} windows of {settings.window_ms:g} ms in {table['label'].nunique()} classes")


def _cut(cleaned: Cleaned, settings: SegmentSettings, entry: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The start of each labelled window, and the span that labels it."""
    window, step = window_and_step(settings, cleaned.rate_hz)
    length = entry["length"]
    if settings.method == "bursts":
        emg = cleaned.samples()[entry["offset"] :][:length, emg_columns(cleaned.channels)]
        starts = bursts.burst_starts(bursts.find_bursts(emg, cleaned.rate_hz, settings.bursts), length, window, step)
    else:
        starts = windows.sliding(length, window, step)
    label = windows.pure_spans if settings.labels == "pure" else windows.majority_spans
    margin = to_samples(float(settings.margin_ms), cleaned.rate_hz)
    spans = label(starts, window, [Span(*span) for span in entry["spans"]], length, margin)
    return starts[spans != windows.NO_SPAN], spans[spans != windows.NO_SPAN]


def _index(recordings: list[dict[str, Any]], cuts: list[tuple[np.ndarray, np.ndarray]], window: int) -> pd.DataFrame:
    spans = pd.DataFrame(
        {key: entry[key] for key in ("recording", "subject", "session", "source", "offset")}
        | {"label": label, "repetition": repetition}
        for entry in recordings
        for _, _, label, repetition in entry["spans"]
    )
    spans = spans.astype(dict.fromkeys(spans.columns.drop("offset"), "category"))
    first_spans = np.cumsum([0, *(len(entry["spans"]) for entry in recordings[:-1])])
    table = spans.iloc[np.concatenate([first + own for first, (_, own) in zip(first_spans, cuts, strict=True)])]
    starts = np.concatenate([starts for starts, _ in cuts])
    table = table.reset_index(drop=True).assign(start=starts, stop=starts + window)
    table["offset"] += starts
    return table[["recording", "subject", "session", "repetition", "start", "stop", "label", "source", "offset"]]


def _check_classes(table: pd.DataFrame, recordings: list[dict[str, Any]], settings: SegmentSettings) -> list[str]:
    labelled = {label for entry in recordings for _, _, label, _ in entry["spans"]}
    lost = ", ".join(sorted(labelled - set(table["label"].unique())))
    if len(labelled) < 2:
        raise MyopipeError(f"every sample has the label {labelled.pop()!r}, and a classifier needs two classes.")
    remedy = "Shorten segment.window_ms or segment.margin_ms"
    remedy += ", or lower segment.bursts.threshold." if settings.method == "bursts" else "."
    if table["label"].nunique() < 2:
        raise MyopipeError(f"segment: no window of {settings.window_ms:g} ms fits in {lost}. {remedy}")
    if lost:
        warn(f"no window of {settings.window_ms:g} ms fits in {lost}. {remedy}")
    return [f"Left out, as no window fits in them: {lost}."] if lost else []


def _with_moments(table: pd.DataFrame, window: int) -> pd.Categorical:
    """Where the data names no repetition, each burst is one, with all else recorded at that moment."""
    sources = table["source"].cat.codes.to_numpy(np.int64)
    numbers = bursts.moments(sources * (table["stop"].max() + 1) + table["start"].to_numpy(), window)
    named = table["repetition"].astype(str)
    return pd.Categorical(named.where(named != "", pd.Series(numbers).map("burst {}".format)))
