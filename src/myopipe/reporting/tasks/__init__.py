"""How a run's result is scored and shown, for classes and for continuous targets."""

from myopipe.evaluation.result import Result
from myopipe.reporting.tasks.base import Presentation
from myopipe.reporting.tasks.classification import ClassificationPresentation
from myopipe.reporting.tasks.regression import RegressionPresentation

__all__ = ["Presentation", "presentation_of"]


def presentation_of(result: Result) -> Presentation:
    return RegressionPresentation(result) if result.targets else ClassificationPresentation(result)
