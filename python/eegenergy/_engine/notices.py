"""Warnings that point at the caller's own line."""

import sys
import warnings


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and _is_library(frame.f_globals.get("__name__", "")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _is_library(module: str) -> bool:
    return module.startswith("eegenergy.") and not module.startswith("eegenergy.cli")


def ignored(option: str, reason: str) -> None:
    warn(f"{option} has no effect {reason}")
