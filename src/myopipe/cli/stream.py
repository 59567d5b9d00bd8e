import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from myopipe.cli.common import options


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
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
) -> None:
    """Classify live, a decision a line. Without FILE or --lsl, reads one sample a line from standard input."""
    from myopipe.cli.common.printing import print_decisions
    from myopipe.devices import sources
    from myopipe.errors import MyopipeError
    from myopipe.inference.predictor import Predictor
    from myopipe.inference.saved import SavedModel
    from myopipe.inference.signals import read_for

    if file and lsl:
        raise MyopipeError("FILE and --lsl are two sources. Give one of them.")
    options.load_workspace_plugins()
    saved = SavedModel.open(model)
    predictor = Predictor(*saved.load(subject))
    predictor.stream()  # a model that cannot stream says so before any device is sought
    if lsl:
        stated_hz, chunks = sources.lab_streaming_layer(lsl, predictor.channels)
        rate_hz = rate_hz or stated_hz
    elif file and str(file) != "-":
        signals = read_for(saved.recipe, file, rate_hz, encoding=encoding, decimal=decimal)
        rate_hz, chunks = signals.rate_hz, sources.replay(signals)
    else:
        standard_input: Any = sys.stdin.buffer
        chunks = sources.text_rows(standard_input, predictor.channels)
    if not rate_hz:
        print(
            f"Taking the samples to be at the model's {predictor.rate_hz:g} Hz; else give --rate-hz.",
            file=sys.stderr,
        )
    print_decisions(map(predictor.stream(rate_hz=rate_hz, vote=vote, min_confidence=min_confidence).push, chunks))
