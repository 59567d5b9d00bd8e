"""The files of a folder that its settings choose, and how they belong together."""

from dataclasses import dataclass
from pathlib import Path

from myopipe.config.custom import CustomSettings
from myopipe.datasets.custom import joining, label_pairing
from myopipe.datasets.custom.path_pattern import PathPattern, files_in, is_json, looks_like_data
from myopipe.errors import MyopipeError
from myopipe.formats import FORMATS, glance, unsupported
from myopipe.formats.companions import header_of
from myopipe.formats.layouts.trials import Trial
from myopipe.formats.table import Options, listing, setting


@dataclass(frozen=True)
class Selection:
    root: Path
    fields: dict[Path, dict[str, str]]  # what the pattern reads in each path that it matches
    recordings: dict[Path, joining.Files]  # by their first file
    label_files: dict[Path, Path]  # by the recordings' files
    strays: list[str]  # what looks like a recording, and is not chosen

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix().encode(errors="backslashreplace").decode()

    def examine(self, path: Path, options: Options) -> list[Trial]:
        """The trials of the recording whose first file is `path`."""
        if self.label_files and path not in self.label_files:
            raise label_pairing.missing(path, sorted({self.name(each) for each in self.label_files.values()}))
        return joining.examine_files(self.recordings[path], options, self.label_files)

    def glance(self, path: Path, options: Options) -> Trial:
        """Enough of that recording's first trial to tell its channels and its rate."""
        is_alone = not self.label_files and self.recordings[path] == [{"": path}]
        return glance(path, options) if is_alone else self.examine(path, options)[0]


def select(root: Path, custom: CustomSettings) -> Selection:
    """It holds no recording if the pattern matches none."""
    if not root.is_dir():
        raise MyopipeError(f"custom.path: {root} is not a folder. Set it to the folder of recordings.")
    names = files_in(root)
    labels = matching_label_files(root, names, custom.label_files)
    pattern, used = PathPattern(custom.pattern), {root / name for name in labels}
    matches = {root / name: pattern.match(name.encode(errors="backslashreplace").decode()) for name in names}
    matched = {path: found for path, found in matches.items() if found is not None and path not in used}
    fields = {path: found for path, found in matched.items() if header_of(path) not in matched}
    used |= {*matched, *filter(None, map(header_of, matched))}
    data = (name for name in names if is_json(name) <= is_json(pattern.text) and looks_like_data(root / name))
    recordings = joining.group(fields)
    firsts = [next(iter(channels.values())) for files in recordings.values() for channels in files]
    paired = _paired(root, [path.relative_to(root).as_posix() for path in firsts], labels)
    if labels and firsts and not paired:
        raise label_pairing.missing(firsts[0], labels)
    return Selection(root, fields, recordings, paired, [name for name in data if root / name not in used])


def each_by_itself(root: Path, names: list[str], labels: list[str]) -> Selection:
    """These files as a recording each, before any pattern is known. `labels` are the names of the label files."""
    paths = [root / name for name in names]
    return Selection(root, {}, {path: [{"": path}] for path in paths}, _paired(root, names, labels), [])


def _paired(root: Path, names: list[str], labels: list[str]) -> dict[Path, Path]:
    pairs = label_pairing.pair(names, labels) if labels and names else {}
    return {root / name: root / other for name, other in pairs.items()}


def matching_label_files(root: Path, names: list[str], pattern: str | None) -> list[str]:
    if not pattern:
        return []
    layout = PathPattern(pattern, "custom.label_files")
    found = [name for name in names if layout.match(name) is not None]
    if not found:
        raise MyopipeError(
            f"{setting('label_files')}: {pattern!r} matches no file in {root}, which holds {listing(names, 3)}. "
            "Write it as a path within the folder, such as */*_labels.csv."
        )
    return found


def why_no_recordings(root: Path) -> str:
    """For a folder in which no file looks like data."""
    names = files_in(root)
    for name in names:
        if reason := unsupported.why_not_read(root / name):
            return f"{root / name} {reason}"
    return (
        f"{root}: no file ends in {', '.join(FORMATS)} (it holds {listing(names, 3) or 'none'}). "
        f"Name the folder of the recordings, or for text files with another ending set {setting('pattern')}."
    )
