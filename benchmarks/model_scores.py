"""Score models with their default settings on a built-in dataset's own split, and time them on one thread.

    python benchmarks/model_scores.py hand_signs lda filterbank --seeds 42 43 44

The time is the processor's, for cleaning, training and testing. It leaves out loading TensorFlow and the files.
"""

import argparse
import importlib
import os
import time
from statistics import mean
from typing import Any

import yaml

import myopipe
from myopipe.library.data import EmgData
from myopipe.models import MODELS
from myopipe.models.network import Network

SETTINGS = {"compute.workers": 1, "train.keep": "first_fold", "train.leak_gap": False}
ONE_THREAD = {"TF_NUM_INTRAOP_THREADS": "1", "TF_NUM_INTEROP_THREADS": "1", "OMP_NUM_THREADS": "1"}
SEEDS_HEADER = "| balanced accuracy | range over seeds | processor time |\n| --- | --- | --- | --- |"


def table_row(title: str, data: EmgData, model: str, seeds: list[int], settings: dict[str, Any]) -> str:
    if issubclass(MODELS[model], Network):
        importlib.import_module("myopipe.models.keras_parts")
    start = time.process_time()
    summaries = [myopipe.evaluate(data, model, settings=SETTINGS | settings | {"seed": seed}).summary for seed in seeds]
    seconds = (time.process_time() - start) / len(seeds)
    scores = [summary["balanced_accuracy"] for summary in summaries]
    return f"| {title} | {mean(scores):.3f} | {min(scores):.3f} to {max(scores):.3f} | {seconds:.0f} s |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dataset")
    parser.add_argument("models", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[42])
    parser.add_argument("--subjects", nargs="+")
    parser.add_argument("--exercises", nargs="+", type=int, help="of ninapro_db5")
    parser.add_argument("--settings", type=yaml.safe_load, default={}, help="such as '{models.capsnet.width: 16}'")
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)
    part = {"subjects": arguments.subjects or "all", "exercises": arguments.exercises or "all"}
    loaded = myopipe.load_dataset(arguments.dataset, **part)
    rows = [table_row(f"`{model}`", loaded, model, arguments.seeds, arguments.settings) for model in arguments.models]
    print(f"| model {SEEDS_HEADER}", *rows, sep="\n")
