"""What a short filter costs in accuracy, beside its rivals."""

from .measure import Tradeoff, TradeoffRow, shortest_latency, tradeoff

__all__ = ["Tradeoff", "TradeoffRow", "shortest_latency", "tradeoff"]
