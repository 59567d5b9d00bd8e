import numpy as np
import pandas as pd
import pytest

from myopipe.inference.decision_tables import decision_table


@pytest.mark.parametrize("rows", [0, 1, 5])
def test_a_table_is_as_pandas_makes_it_and_shares_nothing_with_the_next(rows):
    def columns():
        return {"start_s": np.arange(rows) / 2, "predicted": np.array(["fist"] * rows, object), "p": np.ones(rows)}

    edited = decision_table(columns())
    edited.loc[:, "predicted"], edited.columns.name = "rest", "mine"
    edited.insert(0, "trial", 1)
    edited.insert(2, "session", 1)
    del edited["start_s"]
    expected = pd.DataFrame(columns()).astype({"predicted": "str"})
    pd.testing.assert_frame_equal(decision_table(columns()), expected)
