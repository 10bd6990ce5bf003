"""Montages: lists of bipolar pairs, by name or from a file."""

import functools
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from .base.source import Channel, warn
from .channels import Derivation, NoSuchChannel, by_reason, excluded, listed, resolve
from .text.decoding import detect_encoding

MONTAGES = {
    "neonatal": "F4-C4 F3-C3 C4-T4 C3-T3 C4-Cz Cz-C3 C4-O2 C3-O1",
    "double-banana": "Fp1-F7 F7-T3 T3-T5 T5-O1 Fp2-F8 F8-T4 T4-T6 T6-O2 "
    "Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 Fz-Cz Cz-Pz",
}

_LARGEST = 1 << 16  # bytes


def read_montage(montage: str | os.PathLike[str]) -> list[str]:
    """The pairs of a named montage, or of a file with lines such as ``F4-C4`` or ``F4, C4``."""
    if isinstance(montage, str) and montage.lower() in MONTAGES:
        return MONTAGES[montage.lower()].split()
    path = Path(montage)
    if not path.is_file():
        raise ValueError(f"montage must be {', '.join(MONTAGES)} or a file, got {str(montage)!r}")
    raw = path.read_bytes() if path.stat().st_size <= _LARGEST else b""
    pairs: list[str] = []
    text = raw.decode(detect_encoding(raw) or "ascii", "replace").lstrip("\ufeff")
    for number, line in enumerate(text.splitlines(), 1):
        line = re.sub(r"\s*[-−–]\s*", "-", re.sub(r'(^|\s)#.*|"', "", line)).strip()
        cells = [cell.strip() for cell in re.split(r"[,;\t]", line) if cell.strip()]
        cells = line.split() if len(cells) == 1 and line.count("-") != 1 else cells
        if all("-" in cell for cell in cells):
            pairs += cells
        elif len(cells) == 2:
            pairs.append("-".join(cells))
        else:
            raise ValueError(f"{path}, line {number}: {line[:40]!r} is not a pair such as F4-C4")
    if not pairs:
        raise ValueError(f"{path} has no pairs such as F4-C4")
    return pairs


def apply_montage(
    pairs: Sequence[str], channels: Sequence[Channel], are_equal: Callable[[list[int]], bool]
) -> tuple[list[Derivation], dict[str, str]]:
    """The pairs that the file has, under the montage's names, and why each other is left out.

    `are_equal` compares the samples of channels that share a label.
    """
    names = [re.sub(r"#\d+$", "", channel.label) for channel in channels]
    copies = [[k for k, other in enumerate(names) if other == name] for name in names]
    first_copies = [
        replace(channel, label=names[k] if copies[k][0] == k else "")
        for k, channel in enumerate(channels)
    ]
    copies_agree = functools.cache(lambda k: are_equal(copies[k]))  # which reads the whole file
    found, left_out = [], {}
    for pair in pairs:
        try:
            derivations = resolve(pair, channels if "#" in pair else first_copies)
        except NoSuchChannel:
            left_out[pair] = "an electrode is absent"
            continue
        used = [k for derivation in derivations for k in derivation.indices]
        if reason := excluded(used, channels):
            left_out[pair] = reason
        elif differing := [k for k in used if "#" not in pair and not copies_agree(k)]:
            left_out[pair] = f"{names[differing[0]]} is stored twice, with different samples"
        else:
            found += [replace(derivation, label=pair) for derivation in derivations]
    told = [f"{own} of the montage, since {why}" for why, own in by_reason(left_out).items()]
    if not found:
        present = listed(channels)
        raise ValueError(f"left out {'; '.join(told)}, so no pair is left; the file has {present}")
    for text in told:
        warn(f"left out {text}")
    return found, left_out
