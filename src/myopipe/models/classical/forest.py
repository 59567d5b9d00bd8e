from typing import Any

from pydantic import PositiveInt

from myopipe.models.estimator import Estimator, check_tree


class Forest(Estimator):
    """Random forest of decision trees."""

    citation = "Breiman (2001). Random forests. Machine Learning 45(1)."
    trusted_types = ("sklearn.tree._tree.Tree",)

    class Settings(Estimator.Settings):
        trees: PositiveInt = 100
        min_leaf: PositiveInt = 3
        max_leaves: PositiveInt = 2048  # bounds the model's size, since every leaf stores every class

    def build(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            n_estimators=self.settings.trees,
            min_samples_leaf=self.settings.min_leaf,
            max_leaf_nodes=max(2, self.settings.max_leaves),
        )

    def check(self, estimator: Any) -> None:
        for member in estimator.estimators_:
            tree = member.tree_
            if tree.node_count != tree.capacity:
                raise ValueError("a tree has lost nodes")
            left = tree.children_left
            check_tree(left, tree.children_right, tree.feature, left == -1, estimator.n_features_in_)
