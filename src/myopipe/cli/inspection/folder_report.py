"""Printing the facts about a folder."""

from collections.abc import Mapping, Sequence
from typing import Any

from myopipe.cli.common.printing import print_table
from myopipe.cli.inspection.inspect_file import printable, show_labels, show_list
from myopipe.datasets.custom.guessing.verdicts import IGNORED
from myopipe.formats.table import listing


def show(facts: dict[str, Any]) -> None:
    print(f"{facts['folder']}: {facts['files']} file(s)")
    if "rate_hz" in facts:
        print(f"{', '.join(facts['formats'])}; {facts['rate_hz']:.8g} Hz; {facts['duration_s']:,.1f} s in all")
    show_parts([([part["role"], *part["other_roles"]], part["values"], part["reason"]) for part in facts["parts"]])
    is_open = any(each["about"] not in ("rate_hz", "skip_unreadable") for each in facts["questions"])
    print("\nIf the first answer to each question below is right:" if is_open else "")
    print(f"Pattern: {printable(facts['settings']['pattern'])}")
    print(f"Subjects ({len(facts['subjects'])}): {listing(facts['subjects'])}")
    print(f"Sessions ({len(facts['sessions'])}): {listing(facts['sessions'])}")
    if "labels" not in facts and (labels := facts["classes"] or facts.get("labels_in_paths")):
        print(f"Labels ({len(labels)}): {listing(labels, 30)}")
    if facts["targets"]:
        print(f"Targets ({len(facts['targets'])}): {listing(facts['targets'])}")
    if "channels" in facts:
        rows = [[printable(cell) for cell in channel.values()] for channel in facts["channels"]]
        print_table("Channels", ("name", "kind", "unit"), rows)
    elif facts["each_file"]:
        rows = [[printable(str(cell)) for cell in file.values()] for file in facts["each_file"][:40]]
        print_table("Files", ("file", "format", "Hz", "EMG channels"), rows)
    if facts.get("labels"):
        show_labels(f"Labels, from {printable(facts['labels_from'])}", facts["labels"])
    show_list("Left out, as the pattern does not match them", facts["left_out"], most=6)
    show_list("Unreadable", facts["unreadable"], most=6)
    if not is_open:
        show_list("Cautions", facts.get("cautions", []))
        show_list("Audit", facts.get("findings", []))
    _show_questions("You may also want to answer", facts["offers"])
    _show_questions("Questions", facts["questions"])
    _show_next_step(facts, is_open)


def show_parts(parts: Sequence[tuple[Sequence[str], Sequence[str], str]]) -> None:
    """Each part's possible roles, its values, and the reason."""

    def role(roles: Sequence[str]) -> str:
        names = ["ignored" if name == IGNORED else name for name in roles]
        return names[0] if len(names) == 1 else f"{' or '.join(names[:3])}?"

    if parts:
        rows = [(listing(values, 4), role(roles), printable(reason)) for roles, values, reason in parts]
        print_table("Parts of the paths", ("examples", "role", "why"), rows)


def _show_questions(title: str, questions: Sequence[Mapping[str, Any]]) -> None:
    if questions:
        print(f"\n{title}")
    for each in questions:
        print(f"  - {printable(each['question'])}")
        for answer in each["answers"]:
            print(f"      {printable(answer['flags'])}\n          {printable(answer['meaning'])}")
        if not each["answers"]:
            print(f"      {each['flags'][0]} {'RATE' if each['about'] == 'rate_hz' else 'VALUE'}")


def _show_next_step(facts: Mapping[str, Any], is_open: bool) -> None:
    if "problem" in facts and not is_open:
        show_list("These files cannot be run as they are", [facts["problem"]])
    if facts["questions"]:
        own = " A pattern of your own will do too." * any(each["about"] == "pattern" for each in facts["questions"])
        print(f"\nRun `myopipe inspect` again with the flags that answer, and it gives the command to run.{own}")
    if facts["command"]:
        print(f"\nThe strictest protocol that this folder supports is {facts['protocol']}.")
        print("If the subjects and labels are not as you meant, correct the pattern and pass it as --pattern.")
        if window_ms := facts["other_settings"].get("segment.window_ms"):
            print(f"The labelled stretches are short, so the command sets the window to {window_ms} ms.")
        if "segment.history_ms" in facts["other_settings"]:
            print("The recordings are short, so the command turns the features' history off.")
        print(f"In a workspace, run:\n\n  {printable(facts['command'])}")
