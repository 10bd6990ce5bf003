"""Live EEG over Lab Streaming Layer. Its streams are open to the local network; see the manual."""

from .relay import Relay, Status
from .replay import Replay
from .task import Task

__all__ = ["Relay", "Replay", "Status", "Task"]
