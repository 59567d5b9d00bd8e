from typing import Annotated, Any

from pydantic import Field, PositiveInt

from myopipe.models.estimator import Estimator, check_tree


class Boosting(Estimator):
    """Gradient-boosted trees on binned features."""

    citation = (
        "Friedman (2001). Greedy function approximation: a gradient boosting machine. Annals of Statistics 29(5)."
    )
    trusted_types = ("sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",)

    class Settings(Estimator.Settings):
        rounds: PositiveInt = 100
        learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.1
        max_leaves: Annotated[int, Field(ge=2)] = 15

    def build(self) -> Any:
        from sklearn.ensemble import HistGradientBoostingClassifier

        return HistGradientBoostingClassifier(
            max_iter=self.settings.rounds,
            learning_rate=self.settings.learning_rate,
            max_leaf_nodes=self.settings.max_leaves,
            max_features=0.3,
            max_bins=63,
            l2_regularization=1.0,
            early_stopping=False,  # it would validate on random windows, which overlap the training ones
        )

    def check(self, estimator: Any) -> None:
        for trees in estimator._predictors:
            for nodes in (tree.nodes for tree in trees):
                if nodes["is_categorical"].any():
                    raise ValueError("a tree splits on categories")
                leaf = nodes["is_leaf"] != 0
                check_tree(nodes["left"], nodes["right"], nodes["feature_idx"], leaf, estimator.n_features_in_)
