"""A folder of newborn recordings to a table, with a row for each recording and hour.

    python examples/newborn_cohort.py FOLDER > cohort.csv

The command `eegenergy bursts` with `--summary` does the same, with more columns and formats.
"""

import csv
import sys
from pathlib import Path

from eegenergy.io import open_recording, recording_bursts

MEASURES = ["epoch_start", "analysed", "burst_percentage", "ibi_median", "ibi_max"]

table = csv.writer(sys.stdout, lineterminator="\n")
table.writerow(["recording", *MEASURES])
for path in sorted(Path(sys.argv[1]).glob("*.edf")):
    with open_recording(path, montage="neonatal") as recording:
        bursts = recording_bursts(recording, method="otoole", artefacts=True)
    hours = bursts.summary(epoch=3600, median=True)  # the median over channels
    for values in zip(*(hours[name] for name in MEASURES), strict=True):
        # The leading ./ keeps a spreadsheet from taking a name for a formula.
        table.writerow([f"./{path.name}", *(f"{value:.2f}" for value in values)])
