"""The files of lower_limb_uci as another task: from one channel's bursts, name its muscle."""

from dataclasses import replace
from pathlib import Path

from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings
from myopipe.datasets.base import ContinuousTargets
from myopipe.datasets.published.lower_limb_uci import MUSCLES, LowerLimbUci
from myopipe.recording import Channel, Recording, Span

CHANNELS = (Channel("emg", "emg", "mV"),)


class Muscles(LowerLimbUci):
    title = "Which of four thigh muscles fired: single-channel bursts from lower_limb_uci"
    faults = LowerLimbUci.faults[:1]
    recommended = {
        "segment.method": "bursts",
        "segment.window_ms": 500,
        "segment.step_ms": 100,
        "clean.mains_hz": 60,
    }
    continuous = ContinuousTargets()

    def __init__(self, folder: Path, data: DataSettings, custom: CustomSettings) -> None:
        # One download serves both tasks.
        super().__init__(folder.with_name(self.name) if folder.name == "muscles" else folder, data, custom)

    def read(self, path: Path) -> list[Recording]:
        (whole,) = super().read(path)
        return [
            replace(
                whole,
                name=f"{whole.name}/{muscle}",
                samples=whole.samples[:, [index]],
                channels=CHANNELS,
                spans=(Span(0, len(whole.samples), muscle),),
                source=whole.name,
            )
            for index, muscle in enumerate(MUSCLES)
        ]
