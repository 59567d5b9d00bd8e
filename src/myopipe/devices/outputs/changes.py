"""Only the decisions that differ from the one before."""

from collections.abc import Iterable, Iterator

import pandas as pd


def only_changes(tables: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Each table of a classifier's decisions, without the rows that repeat `predicted`. A rejection is a change."""
    previous = None
    for table in tables:
        if len(table):
            labels = table["predicted"].tolist()
            table = table[[label != before for label, before in zip(labels, [previous, *labels], strict=False)]]
            previous = labels[-1]
        yield table
