"""The closed vocabularies. Free of NumPy, so that settings load quickly."""

from typing import Literal, get_args

Placement = Literal["wrist", "arm", "finger", "chest", "chest2", "waist", "pocket"]
Sensor = Literal["acc", "gyro", "ppg", "hr", "rr"]
MotionState = Literal["doffed", "low", "high"]
SleepState = Literal["asleep", "awake", "unknown"]
ActivityState = Literal["still", "walking", "standing_up", "sitting_down", "other"]

PLACEMENTS: tuple[Placement, ...] = get_args(Placement)
SENSORS: tuple[Sensor, ...] = get_args(Sensor)
LIMBS: tuple[Placement, ...] = ("wrist", "arm", "finger")
TRUNK: tuple[Placement, ...] = ("chest", "waist", "pocket", "chest2")
