"""Read every file, audit it, and write the cleaned samples."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.audit.findings import Copy, Summary, audit, summarise
from myopipe.config.defaults import resolve_clean
from myopipe.config.schema import CleanSettings, Settings
from myopipe.datasets.base import Dataset
from myopipe.dsp.cleaning import clean
from myopipe.errors import MyopipeError, warn
from myopipe.pipeline.arrays import growing_array
from myopipe.pipeline.download import open_dataset
from myopipe.pipeline.plan import open_pool, read_plan
from myopipe.recording import Recording, emg_columns
from myopipe.support.files import atomic, write_json
from myopipe.workspace.paths import Workspace

_EXAMPLE_S = 5
_FINDINGS_PRINTED = 6


@dataclass(frozen=True, eq=False)
class _Done:
    cleaned: Recording
    summary: Summary
    raw_rate_hz: float
    raw_length: int
    raw_example: np.ndarray
    rms: np.ndarray


def run(workspace: Workspace) -> None:
    settings, _ = read_plan(workspace, "clean")
    entries: list[dict[str, Any]] = []
    summaries, levels, skipped, scales = [], [], [], {}
    with atomic(workspace.interim("clean")) as folder:
        with growing_array(folder / "samples.npy") as samples:
            for done in _cleaned(workspace, settings):
                if isinstance(done, MyopipeError):
                    warn(f"skipped: {done}")
                    skipped.append(str(done).replace(f"{workspace.folder}/", ""))
                    continue
                if not entries:
                    about = _describe(done, settings.clean, folder)
                entries.append(_entry(done.cleaned, samples.rows))
                samples.append(done.cleaned.samples)
                summaries.append(done.summary)
                levels.append(done.rms)
                scales[done.cleaned.name] = len(done.cleaned.samples) / done.raw_length
        if not entries:
            raise MyopipeError("no file holds a readable recording. See what `myopipe inspect` makes of one.")
        found = audit(summaries)
        write_json(folder / "recordings.json", entries)
        about |= {
            "typical_rms": np.median(levels, axis=0).tolist(),
            "checksum": samples.checksum,
            "skipped": skipped,
            "findings": [asdict(finding) for finding in found.findings],
            "copies": [asdict(_in_cleaned_samples(copy, scales)) for copy in found.copies],
        }
        write_json(folder / "about.json", about)
    print(f"{len(entries)} recordings at {about['rate_hz']:g} Hz. Audit findings: {len(found.findings) or 'none'}")
    for finding in found.findings[:_FINDINGS_PRINTED]:
        print(f"  - {finding.message}")


def _cleaned(workspace: Workspace, settings: Settings) -> Iterator[_Done | MyopipeError]:
    dataset = open_dataset(workspace, settings)
    paths = dataset.fetch()
    dataset.prepare(paths)
    for outcomes in open_pool(workspace).map(partial(_clean_file, dataset, settings), paths, "Cleaning"):
        while outcomes:
            yield outcomes.pop(0)  # so that its samples are freed before the next file is awaited


def _clean_file(dataset: Dataset, settings: Settings, path: Path) -> list[_Done | MyopipeError]:
    try:
        recordings = dataset.read(path)
    except MyopipeError as error:
        if dataset.custom.skip_unreadable:
            return [error]
        if settings.dataset == "custom":
            raise MyopipeError(f"{error} To go on without it, set custom.skip_unreadable.") from error
        raise
    outcomes: list[_Done | MyopipeError] = []
    for raw in recordings:
        if not emg_columns(raw.channels):
            raise MyopipeError(f"{path}: none of its channels is EMG. Name those that are in custom.channels.")
        cleaned = clean(raw, resolve_clean(settings.clean, raw.rate_hz)[0]) if len(raw.samples) else raw
        if len(cleaned.samples):
            rms = np.sqrt(np.einsum("ij,ij->j", cleaned.samples, cleaned.samples) / len(cleaned.samples))
            example = raw.samples[: round(_EXAMPLE_S * raw.rate_hz)].copy()
            outcomes.append(_Done(cleaned, summarise(raw), raw.rate_hz, len(raw.samples), example, rms))
    return outcomes


def _describe(first: _Done, settings: CleanSettings, folder: Path) -> dict[str, Any]:
    """What all recordings have in common. Also saves the report's example."""
    cleaned = first.cleaned
    example = cleaned.samples[: round(_EXAMPLE_S * cleaned.rate_hz)]
    np.savez(folder / "example.npz", raw=first.raw_example, cleaned=example)
    return {
        "clean": resolve_clean(settings, first.raw_rate_hz)[0].model_dump(mode="json"),
        "raw_rate_hz": first.raw_rate_hz,
        "rate_hz": cleaned.rate_hz,
        "channels": [asdict(channel) for channel in cleaned.channels],
        "example": cleaned.name,
    }


def _entry(recording: Recording, offset: int) -> dict[str, Any]:
    return {
        "recording": recording.name,
        "subject": recording.subject,
        "session": recording.session,
        "source": recording.source or recording.name,
        "offset": offset,
        "length": len(recording.samples),
        "spans": [[int(span.start), int(span.stop), span.label, span.repetition] for span in recording.spans],
    }


def _in_cleaned_samples(copy: Copy, scales: dict[str, float]) -> Copy:
    first, second = scales[copy.first], scales[copy.second]
    length = int(np.ceil(copy.length * max(first, second)))
    return Copy(copy.first, round(copy.first_start * first), copy.second, round(copy.second_start * second), length)
