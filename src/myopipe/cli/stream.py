import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myopipe.cli.common import options

if TYPE_CHECKING:
    from myopipe.devices.source import Source
    from myopipe.inference.stream import Stream

_SHOWN_EVERY_S = 5  # at most, a change in online adaptation
_SAVED_EVERY_S = 30  # so that a program that is killed loses little


def stream(
    model: options.ModelFolder,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A recording to replay at its own pace.")
    ] = None,
    lsl: Annotated[str | None, typer.Option(help="The name or type of a Lab Streaming Layer stream.")] = None,
    subject: options.Subject = None,
    rate_hz: options.RateHz = None,
    vote: options.Vote = 1,
    min_confidence: options.MinConfidence = 0.0,
    online: options.Online = False,
    state: options.State = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
) -> None:
    """Classify live, a decision a line. Without FILE or --lsl, reads one sample a line from standard input."""
    from myopipe.cli.common.printing import print_decisions
    from myopipe.devices import file_replay, lab_streaming_layer, standard_input
    from myopipe.errors import MyopipeError
    from myopipe.inference.predictor import Predictor
    from myopipe.inference.saved import SavedModel

    if file and lsl:
        raise MyopipeError("FILE and --lsl are two sources. Give one of them.")
    options.load_workspace_plugins()
    recipe, classifier = SavedModel.open(model).load(subject)
    predictor = Predictor(recipe, classifier)
    choices: dict[str, Any] = {"vote": vote, "min_confidence": min_confidence, "online": online, "state": state}
    predictor.stream(rate_hz=rate_hz, **choices)  # what cannot work is said before any device is sought
    if lsl:
        source = lab_streaming_layer.open_source(recipe, rate_hz, lsl)
    elif file and str(file) != "-":
        source = file_replay.open_source(recipe, rate_hz, file, encoding=encoding, decimal=decimal)
    else:
        source = standard_input.open_source(recipe, rate_hz, encoding=encoding, decimal=decimal)
    if not source.rate_hz:
        print(f"Taking the samples to be at the model's {recipe.rate_hz:g} Hz; else give --rate-hz.", file=sys.stderr)
    session = predictor.stream(rate_hz=source.rate_hz, name=source.name, **choices)
    try:
        print_decisions(_decisions(session, source, state))
    finally:
        session.close()
        if online:
            print(f"Online adaptation, at the end: {session.adaptation}.", file=sys.stderr)


def _decisions(session: "Stream", source: "Source", state: Path | None) -> Iterator[Any]:
    """A table for each chunk. Between them, the state of online adaptation is shown and saved."""
    from myopipe.inference.stream import by_trial

    shown, shown_at, saved_at = session.adaptation, -float("inf"), time.monotonic()
    if shown:
        print(f"Online adaptation: {shown}.", file=sys.stderr)
    for chunk in source.chunks:
        yield by_trial(session.push(chunk), source.trial_starts_s)
        now = time.monotonic()
        if now - shown_at > _SHOWN_EVERY_S and (found := session.adaptation) != shown:
            shown, shown_at = found, now
            print(f"Online adaptation: {shown}.", file=sys.stderr)
        if state and now - saved_at > _SAVED_EVERY_S:
            session.save_state(state)
            saved_at = now
