"""Classification and regression, behind the one interface that the other steps use."""

from myopipe.experiment.records import Cleaning
from myopipe.experiment.tasks.base import LearningTask
from myopipe.experiment.tasks.classification import Classification
from myopipe.experiment.tasks.regression import Regression

__all__ = ["LearningTask", "task_of"]


def task_of(cleaning: Cleaning) -> LearningTask:
    return Regression() if cleaning.targets else Classification()
