"""Where plugins written for the first release found the base of a model's settings. See `myopipe.config`."""

from myopipe.config.section import Auto, Names, NonNegative, Proportion, Section

__all__ = ["Auto", "Names", "NonNegative", "Proportion", "Section"]
