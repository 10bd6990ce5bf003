"""The values of options that are given by name."""

from typing import Literal

EnergyOperator = Literal["edo", "teager", "agarwal_gotman", "envelope", "power"]
StreamOperator = Literal[EnergyOperator, "hilbert"]
BurstMethod = Literal["palmu", "edo", "otoole"]
AmFmMethod = Literal["hybrid", "anc", "teo", "desa1", "desa2", "hilbert"]
HilbertDesign = Literal["eeg", "window", "remez"]
StopRule = Literal["s-number", "rilling"]
