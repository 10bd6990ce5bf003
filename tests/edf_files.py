"""Writes small EDF and BDF files byte by byte, so that tests can state any header."""

import numpy as np


def edf_bytes(digital, labels, *, fs=100, units=None, bdf=False, onsets=None, duration=1):
    """`digital` is (channel, time); one step is 0.5 units. `onsets` makes the file EDF+D."""
    per_record, width = round(fs * duration), 3 if bdf else 2
    records = digital.shape[1] // per_record
    top = 2 ** (8 * width - 2)
    signals = [
        (label, "", unit, -top // 2, top // 2, -top, top, "", per_record, "")
        for label, unit in zip(labels, units or ["uV"] * len(labels), strict=True)
    ]
    kind = "BDF" if bdf else "EDF"
    if onsets is not None:  # not last, where most files have it
        signals.insert(0, (f"{kind} Annotations", "", "", -1, 1, -32768, 32767, "", 10, ""))

    def fields(values, widths):
        pairs = zip(values, widths, strict=True)
        return b"".join(str(value).encode("latin-1").ljust(n) for value, n in pairs)

    general = ["\xffBIOSEMI" if bdf else 0, "X", "X", "01.01.20", "00.00.00"]
    general += [256 * (len(signals) + 1), "" if onsets is None else f"{kind}+D"]
    parts = [fields([*general, records, duration, len(signals)], [8, 80, 80, 8, 8, 8, 44, 8, 8, 4])]
    for column, n in zip(
        zip(*signals, strict=True), [16, 80, 8, 8, 8, 8, 8, 80, 8, 32], strict=True
    ):
        parts.append(fields(column, [n] * len(column)))
    for record in range(records):
        if onsets is not None:
            parts.append(f"+{onsets[record]}\x14\x14".encode().ljust(10 * width, b"\0"))
        samples = digital[:, record * per_record : (record + 1) * per_record]
        parts.append(
            np.ascontiguousarray(samples, "<i4").view("u1").reshape(-1, 4)[:, :width].tobytes()
        )
    return b"".join(parts)
