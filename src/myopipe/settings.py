"""Where plugins written for the first release found the classes of settings. See `myopipe.config`."""

from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings, Settings
from myopipe.config.section import Auto, Names, NonNegative, Proportion, Section

__all__ = ["Auto", "CustomSettings", "DataSettings", "Names", "NonNegative", "Proportion", "Section", "Settings"]
