"""Score the knee angle after shuffling it among each subject's blocks of time. An R² above 0 would show a leak."""

import numpy as np

import myopipe

BLOCKS = 10
SETTINGS = {
    "segment.window_ms": 250,
    "segment.step_ms": 25,
    "split": {"protocol": "new_time", "per_subject": True, "blocks": BLOCKS, "test": [8, 9, 10], "validation": [6, 7]},
    "train.leak_gap": False,
}


def main() -> None:
    data, random = myopipe.load_dataset("lower_limb_uci", targets="auto"), np.random.default_rng(0)
    signals, angles, subjects = [], [], []
    for subject in data.subjects:
        own = [recording.samples for recording in data.recordings if recording.subject == subject]
        blocks = [block for samples in own for block in np.array_split(samples[:, -1], BLOCKS)]
        shuffled = np.concatenate([blocks[place] for place in random.permutation(len(blocks))])
        signals += [samples[:, :-1] for samples in own]
        angles += np.split(shuffled, np.cumsum([len(samples) for samples in own])[:-1])
        subjects += [subject] * len(own)
    unrelated = myopipe.from_arrays(signals, rate_hz=data.rate_hz, subjects=subjects, targets=angles)
    for model in ("ridge", "best"):
        print(f"{model}: R² {myopipe.evaluate(unrelated, model, settings=SETTINGS).summary['r2']:.3f}", flush=True)


if __name__ == "__main__":
    main()
