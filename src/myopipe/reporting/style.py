"""What the figures have in common."""

from typing import Any

BLUE, ORANGE, GREY = "#1f5fa8", "#c85a12", "#d5dae2"
DPI = 110
LONGEST_LABEL = 24
PLAIN_TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False}  # a user's dollar signs are not formulas


def shortened(name: str, longest: int = LONGEST_LABEL) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"
