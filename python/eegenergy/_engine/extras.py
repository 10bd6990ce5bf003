"""Optional dependencies."""

import importlib
import re
from typing import Any


def require(module: str, extra: str, oldest: str | None = None) -> Any:
    """Import `module`, or say how to install it. Versions before `oldest` are refused."""
    package = module.partition(".")[0]
    advice = f'install it with: pip install "eegenergy[{extra}]"'
    try:
        imported = importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {package} ({error}); {advice}") from error
    if oldest is not None and _numbers(version := str(imported.__version__)) < _numbers(oldest):
        raise ImportError(f"this needs {package} {oldest} or later, not {version}; {advice}")
    return imported


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
