"""Adapting a feature model while it predicts, from the windows that it has seen so far and without labels."""

from myopipe.adaptation.online.adapter import OnlineAdapter
from myopipe.adaptation.online.reference import fit_reference

__all__ = ["OnlineAdapter", "fit_reference"]
