"""Cutting a folder's windows and folds as a run would, so that no command is given that must fail."""

import io
import math
from contextlib import redirect_stderr
from statistics import median_low
from typing import NamedTuple

import numpy as np

from myopipe.audit.findings import Copy
from myopipe.cli.inspection.folder_contents import FolderContents
from myopipe.config.defaults import resolve_segment
from myopipe.config.schema import CleanSettings, ComputeSettings, SegmentSettings, SplitSettings
from myopipe.errors import MyopipeError
from myopipe.evaluation.protocols import choose_folds
from myopipe.experiment.records import Cleaning
from myopipe.experiment.segmentation import index_windows
from myopipe.support.parallel import Pool


class Rehearsal(NamedTuple):
    protocol: str
    settings: dict[str, int]  # that the run needs besides those of `custom`, by their dotted names


def rehearse(contents: FolderContents, copies: list[Copy]) -> Rehearsal:
    """With the usual settings, or else a shorter window. Raises the run's error if neither will do."""
    usual_ms = float(resolve_segment(SegmentSettings(), contents.rate_hz).window_ms)
    window_ms = min(usual_ms, max(1, _typical_span_ms(contents)))
    errors = []
    for tried_ms in (window_ms, window_ms // 2):
        try:
            protocol = _protocol(contents, copies, tried_ms)
        except MyopipeError as error:
            errors.append(error)
        else:
            return Rehearsal(protocol, {} if tried_ms == usual_ms else {"segment.window_ms": int(tried_ms)})
        if window_ms < 2:
            break
    raise errors[0]


def _typical_span_ms(contents: FolderContents) -> int:
    """How long a label usually lasts. One brief class does not shorten the window for all."""
    lengths: dict[str, list[int]] = {}
    for start, stop, label, _ in (span for entry in contents.entries for span in entry["spans"]):
        lengths.setdefault(label, []).append(stop - start)
    return math.floor(1000 * median_low(map(median_low, lengths.values())) / contents.rate_hz)


def _protocol(contents: FolderContents, copies: list[Copy], window_ms: float) -> str:
    rate_hz = contents.rate_hz
    cleaning = Cleaning(clean=CleanSettings(), raw_rate_hz=rate_hz, rate_hz=rate_hz, channels=contents.channels)
    segment, pool = SegmentSettings(window_ms=window_ms), Pool(ComputeSettings())
    with redirect_stderr(io.StringIO()):  # the run gives these warnings; sliding windows need no samples
        _, index = index_windows(
            cleaning, contents.entries, lambda: np.empty(0), segment, pool, seed=0, unlabelled=False
        )
    splitter, _ = choose_folds(index.windows, SplitSettings(), rate_hz=rate_hz, seed=0, copies=copies)
    return splitter.protocol
