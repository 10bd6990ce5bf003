"""What a short filter costs in accuracy, beside its rivals."""

from .measure import Tradeoff, TradeoffRow, shortest_latency, tradeoff
from .rhythm import RhythmRow, RhythmTradeoff, rhythm_tradeoff

__all__ = [
    "RhythmRow",
    "RhythmTradeoff",
    "Tradeoff",
    "TradeoffRow",
    "rhythm_tradeoff",
    "shortest_latency",
    "tradeoff",
]
