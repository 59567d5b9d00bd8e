"""One file a dataset."""

from myopipe.datasets.base import Dataset
from myopipe.registry import Registry

DATASETS: Registry[type[Dataset]] = Registry(
    "dataset",
    __name__,
    {
        "hand_signs": "hand_signs:HandSigns",
        "lower_limb": "lower_limb:LowerLimb",
        "lower_limb_uci": "lower_limb_uci:LowerLimbUci",
        "muscles": "muscles:Muscles",
        "ninapro_db5": "ninapro:NinaproDb5",
        "fingers10": "fingers:Fingers10",
        "fingers15": "fingers:Fingers15",
        "putemg": "putemg:PutEmg",
        "myo_armband": "myo_armband:MyoArmband",
        "physical_action": "physical_action:PhysicalAction",
        "custom": "custom:Custom",
    },
)
