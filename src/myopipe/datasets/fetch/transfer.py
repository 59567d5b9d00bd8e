"""Fetching one file over HTTP, so that it arrives whole or not at all.

Pooch would need each archive's hash, and we know only those of the files inside. Without one it keeps a login page, an
empty answer or a cut-off archive as if it were the file.
"""

import os
import sys
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path

from myopipe.errors import MyopipeError, warn
from myopipe.support.files import atomic
from myopipe.support.progress import Progress

TIMEOUT_S = 30.0  # of silence, not of the whole transfer
PAUSES_S = (1.0, 4.0)  # before each further attempt

_CHUNK = 1 << 16
_PASSING_FAILURES = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Remote:
    name: str
    url: str


class DownloadError(MyopipeError):
    """The cause alone: the dataset adds what to fetch by hand."""


class _PassingError(DownloadError):
    """Another attempt may go better."""


def download(remote: Remote, folder: Path) -> Path:
    if os.environ.get("MYOPIPE_OFFLINE", "0") not in ("", "0"):
        raise DownloadError("MYOPIPE_OFFLINE is set")
    print(f"Downloading {remote.name} from {remote.url}", file=sys.stderr, flush=True)
    with atomic(folder / remote.name) as partial:
        for pause in (*PAUSES_S, None):
            try:
                _transfer(remote, partial)
                break
            except _PassingError as error:
                if pause is None:
                    raise
                warn(f"{remote.name}: {error}. Trying again in {pause:g} s.")
                time.sleep(pause)
    return folder / remote.name


def is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(512).lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    return start.startswith((b"<!doctype", b"<html", b"<head", b"<body", b"<?xml", b"<!--"))


def _transfer(remote: Remote, target: Path) -> None:
    import requests

    try:
        # Without compression in transit, Content-Length counts the bytes that we write.
        headers = {"Accept-Encoding": "identity"}
        with requests.get(remote.url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
            if not response.ok:
                failure = _PassingError if response.status_code in _PASSING_FAILURES else DownloadError
                raise failure(f"the server answered {response.status_code} {response.reason}")
            length = response.headers.get("Content-Length", "")
            size = int(length) if length.isdecimal() and "Content-Encoding" not in response.headers else 0
            progress = Progress(remote.name, size)
            with target.open("wb") as file:
                for chunk in response.iter_content(_CHUNK):
                    file.write(chunk)
                    if size:
                        progress.advance(len(chunk), f"of {size / 1e6:.0f} MB")
    except requests.Timeout as error:
        raise _PassingError(f"no answer within {TIMEOUT_S:g} s") from error
    except requests.exceptions.SSLError as error:
        raise _PassingError("no secure connection: the server's certificate may not be trusted") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise _PassingError("the transfer was cut off") from error
    except requests.RequestException as error:
        raise _PassingError("the connection failed or stalled") from error
    if is_web_page(target):
        raise DownloadError("the server sent a web page instead of the file")
    # A server that states no length can stop anywhere, but a zip file ends in its own index.
    if target.stat().st_size < max(size, 1) or (target.suffix == ".zip" and not zipfile.is_zipfile(target)):
        raise _PassingError("the transfer was cut off")
