"""Asking about a folder at a terminal, one question at a time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myopipe.cli.inspection.folder_report import show_parts
from myopipe.cli.inspection.inspect_file import Example, printable
from myopipe.cli.inspection.inspect_folder import describe
from myopipe.datasets.custom.guessing.doubts import Doubt, as_flags
from myopipe.datasets.custom.guessing.guesses import Guess, guess
from myopipe.errors import MyopipeError


def interview(folder: Path, given: Mapping[str, Any]) -> tuple[dict[str, Any], Example | None]:
    """The facts, once all is answered or the user passes on a question."""
    found = guess(folder, given)
    answered: dict[str, Any] = {}
    while True:
        facts, doubts, example = ({}, found.doubts, None) if found.doubts else describe(found)
        if not doubts or not (answer := _ask(doubts[0], found, facts.get("unreadable", []))):
            break
        try:
            found = guess(folder, {**given, **answered, **answer})
            answered |= answer
        except MyopipeError as error:
            print(printable(str(error)))
    if not facts:
        facts, _, example = describe(found)
    if answered:
        print(f"\nNext time, these flags give your answers: {printable(as_flags(answered))}\n")
    return facts, example


def _ask(doubt: Doubt, found: Guess, unreadable: list[str]) -> dict[str, Any]:
    """Nothing is taken by default, so that a hasty Enter guesses nothing."""
    if doubt.about == "pattern":
        show_parts([(part.roles, part.examples, part.reason) for part in found.parts])
    print("", *map(printable, [*unreadable[:3], doubt.text]), sep="\n")
    is_numbered = doubt.about != "rate_hz" and bool(doubt.answers)
    for number, (meaning, settings) in enumerate(doubt.answers, 1):
        print(f"  {f'{number}. ' * is_numbered}{printable(meaning)}\n       {printable(as_flags(settings))}")
    takes_text = doubt.about != "skip_unreadable"
    own = {"rate_hz": "the rate"}.get(doubt.about, f"your own {doubt.about.replace('_', ' ')}")
    choices = " or ".join(["a number"] * is_numbered + [own] * takes_text)
    while True:
        try:
            text = input(f"Type {choices}, or Enter to pass: ").strip().strip("'\"")
        except EOFError:
            text = ""
        if is_numbered and text.isdecimal() and 1 <= int(text) <= len(doubt.answers):
            return dict(doubt.answers[int(text) - 1].settings)
        if not text:
            return {}
        if takes_text and not (is_numbered and text.isdecimal()):
            return {doubt.about: text.lower().removesuffix("hz").strip() if doubt.about == "rate_hz" else text}
