import sys
from typing import Annotated, Any

import typer


def study(
    name: Annotated[str, typer.Argument(help="A file in studies/, without .yaml.")],
    dataset: Annotated[str | None, typer.Option(help="Run it on this dataset instead.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set-param", "-S", help="Override a setting in every run: name=value."),
    ] = None,
    row: Annotated[list[str] | None, typer.Option(help="Run only the rows whose name holds this text.")] = None,
) -> None:
    """Run a study through `dvc exp run`, skipping what is done, and print its table."""
    from myopipe.cli.common.printing import print_table
    from myopipe.errors import unknown
    from myopipe.workspace import studies
    from myopipe.workspace.paths import find_root
    from myopipe.workspace.plugins import load_plugins

    root = find_root()
    load_plugins(root / "plugins")
    chosen = studies.load_study(root, name)
    overrides = dict(map(_override, settings or ())) | ({"dataset": dataset} if dataset else {})
    rows = studies.expanded_rows(chosen)
    runs = studies.plan_runs(root, name, chosen, overrides)
    for text in row or ():
        if not any(text in title for title in rows):
            raise unknown("row", text, rows)
    runs = [run for run in runs if not row or any(text in run.row for text in row)]
    cells: dict[str, dict[str, str]] = {}
    for number, run in enumerate(runs, 1):
        summary = studies.stored_summary(root, run)
        print(
            f"[{number}/{len(runs)}] {run.row}, {run.column}{': already done' if summary else ''}",
            file=sys.stderr,
        )
        if not summary:
            studies.execute(root, run)
            summary = studies.stored_summary(root, run)
        cells.setdefault(run.row, {})[run.column] = _cell(summary)
    changed = f"Changed from the study: {', '.join(f'{k}={v}' for k, v in overrides.items())}." if overrides else ""
    print_table(
        f"{chosen.title} ({', '.join(dict.fromkeys(run.params['dataset'] for run in runs))})",
        ["", "published", *chosen.columns],
        [[title, rows[title].published, *(found.get(c, "") for c in chosen.columns)] for title, found in cells.items()],
    )
    has_classes = any(" / " in cell for found in cells.values() for cell in found.values())
    print(*filter(None, ["Ours are accuracy / balanced accuracy." * has_classes, chosen.note, changed]), sep="\n")


def _override(text: str) -> tuple[str, Any]:
    import yaml

    from myopipe.config.validation import parse_yaml
    from myopipe.errors import MyopipeError

    name, equals, value = text.partition("=")
    try:
        if equals:
            return name.lstrip("+"), parse_yaml(value)
    except yaml.YAMLError:
        pass
    raise MyopipeError(f"-S {text}: write name=value, with inner quotes around a value that holds braces.")


def _cell(summary: dict[str, Any] | None) -> str:
    if not summary:
        return "no result"
    protocol = "leaky" if summary["protocol"] == "random_windows" else summary["protocol"]
    if "r2" in summary:
        return f"R² {summary['r2']:.3f} (median {summary['median_r2']:.3f}), MAE {summary['mae']:.3g} {protocol}"
    return f"{summary['accuracy']:.3f} / {summary['balanced_accuracy']:.3f} {protocol}"
