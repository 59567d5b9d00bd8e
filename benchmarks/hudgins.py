"""MAV, ZC, SSC and WL against LibEMG, for few and many channels, both float types, and two steps."""

from feature_comparison import Job, compare, simulated
from measure import print_header

from myopipe.features.catalogue import expand

SAMPLES, WINDOW = 300_000, 300
STEPS = (75, 70)  # one divides the window

if __name__ == "__main__":
    signals = [simulated((SAMPLES, channels)) for channels in (2, 12, 64)]
    print_header()
    compare(
        [
            Job(f"{signal.shape[1]} channels, {signal.dtype}, step {step}", expand("hudgins"), signal, WINDOW, step)
            for signal in (wide.astype(kind, copy=False) for wide in signals for kind in ("float64", "float32"))
            for step in STEPS
        ]
    )
