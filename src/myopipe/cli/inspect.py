"""`myopipe inspect`: what was understood of a file or a folder."""

import json as json_format
from pathlib import Path
from typing import Annotated

import typer

from myopipe.cli.common.options import Decimal, Encoding, RateHz


def inspect(
    path: Annotated[Path, typer.Argument(help="A recording, or a folder of them.")],
    rate_hz: RateHz = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw signals and spectra.")] = None,
    pattern: Annotated[str | None, typer.Option(help="A folder's layout, in place of the guess.")] = None,
    label_column: Annotated[str | None, typer.Option(help="The column of labels, by name or number.")] = None,
    channels: Annotated[list[str] | None, typer.Option(help="A column to read. Repeat it for more.")] = None,
    aux_channels: Annotated[list[str] | None, typer.Option(help="A column that is not EMG.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Show what is in a recording, or in a folder of them with the settings that would read it."""
    from myopipe.cli.inspection import inspect_file, inspect_folder
    from myopipe.errors import MyopipeError
    from myopipe.formats.table import Options

    if plot and plot.suffix.lower() != ".png":
        raise MyopipeError(f"--plot: {plot} does not end in .png. Name the picture to write, such as emg.png.")
    options = Options(rate_hz, label_column, channels, aux_channels or (), encoding, decimal)
    path = path.expanduser()
    if path.is_dir():
        (facts, example), show = inspect_folder.describe(path, options, pattern), inspect_folder.show
    else:
        (facts, example), show = inspect_file.describe(path, options), inspect_file.show
    if json:
        print(json_format.dumps(facts, indent=1))
    else:
        show(facts)
    if plot:
        from myopipe.cli.inspection.inspect_plot import draw

        if example is None:
            raise MyopipeError("--plot: no file could be read, so there is nothing to draw.")
        draw(*example, plot)
