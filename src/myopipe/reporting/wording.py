"""A score in plain words, with what it does and does not prove."""

from typing import Any

from myopipe.evaluation.result import Result

# For each protocol: what was tested, and what follows from that.
CLAIMS = {
    "new_subject": (
        "on people it was not trained on",
        "This estimates how it does for a new person recorded in the same way; it says nothing of other "
        "hardware, electrode placements or populations.",
    ),
    "new_session": (
        "on sessions it was not trained on",
        "This estimates how it does in a later session with a person it knows; it does not show that it "
        "works for a new person.",
    ),
    "new_repetition": (
        "on repetitions it was not trained on",
        "This estimates how it does when a person it knows repeats a movement with the electrodes left in "
        "place; it does not show that it works on another day or for a new person.",
    ),
    "new_time": (
        "on stretches of time it was not trained on",
        "This estimates how it does elsewhere in the same recordings; it does not show that it works for a "
        "new repetition, on another day or for a new person.",
    ),
    "random_windows": (
        "on windows drawn at random",
        "Test windows overlap or adjoin training windows, so the score is too high: it serves to compare "
        "with papers that split this way, and does not show that the model works on new data.",
    ),
}
VALIDATED_ON_TEST = (
    "The test windows also steered training (split.validate_on_test), so the score is too high: it serves "
    "to compare with papers that did so, and does not show that the model works on new data."
)


def verdict(result: Result, summary: dict[str, Any], report: str = "metrics/report.html") -> str:
    """All that a reader of the score must know, a paragraph a line. `report` says where the audit can be read."""
    findings = [f"Audit findings: {len(result.findings)}; see {report}."] if result.findings else []
    return "\n".join([headline(result, summary), *result.notes, *findings])


def headline(result: Result, summary: dict[str, Any]) -> str:
    """The opening of the report, which the terminal shows too."""
    tested_on, claim = CLAIMS[result.protocol]
    if summary["leaky"] and result.protocol != "random_windows":
        claim = VALIDATED_ON_TEST
    protocol = result.protocol + (", leaky" if summary["leaky"] else "")
    if result.per_subject:
        protocol += ", a model for each subject"
    if summary["interval_low"] is None:
        interval = f"no 95% interval, as no class was tested twice in its {summary['interval_over']}"
        if summary["interval_over"].startswith("1 "):
            interval = f"no 95% interval, as there is only {summary['interval_over']} to judge by"
    else:
        interval = (
            f"95% interval {summary['interval_low']:.1%} to {summary['interval_high']:.1%} "
            f"over {summary['interval_over']}"
        )
    sentences = [
        f"On {result.dataset}, {result.model} reaches a balanced accuracy of "
        f"{summary['balanced_accuracy']:.1%} {tested_on} ({protocol}); {interval}; "
        f"chance is {summary['chance']:.1%}.",
        claim,
    ]
    if result.given:
        sentences.append(f"It was given {result.given}; those windows were not scored.")
    elif result.protocol == "new_subject":
        sentences.append("It was given nothing of the test subjects.")
    return " ".join(sentences)
