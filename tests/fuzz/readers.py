"""atheris's entry to `open_recording`: any file gives a result or a ValueError. See scripts/fuzz.

python readers.py seeds FOLDER
python readers.py csv|edf [LIBFUZZER OPTION...]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["eegenergy"]):
    from eegenergy.io import open_recording

sys.path.append(str(Path(__file__).parents[1]))
from edf_files import edf_bytes

X = np.random.default_rng(0).integers(-999, 999, (3, 24))


def tables():
    def rows(stamp, delimiter=","):
        return [delimiter.join([stamp(k), *map(str, X[:, k] / 4)]) for k in range(24)]

    yield ["time,F3,F4,marker", *rows(lambda k: str(k / 250 + k // 12))]
    yield ["# fs = 250 Hz", "Units=,mV,mV,mV", *rows(str, "\t")]
    yield ["t;F3 (uV);F4;C3", *(row.replace(".", ",") for row in rows(lambda k: str(4 * k), ";"))]
    yield ["when,a,b,c", *rows(lambda k: f"2024-03-31T01:59:59.{40 * k:03}+01:00"), "Total,1,2,3"]
    yield ["date,time,a,b,c", *rows(lambda k: f"05/03/2024,11:59:59.{40 * k:03} PM")]
    yield ["title:a, sampling:128, labels:COUNTER F3 F4 C3", *rows(str)]
    yield ["time,channel,value", *(f"{k // 2},C{3 + k % 2},{X[0, k]}.5" for k in range(24))]
    yield [
        " ".join(map(str, [name, *row])) for name, row in zip(("F3", "F4", "C3"), X, strict=True)
    ]


def write_seeds(folder):
    texts = ["\n".join(lines).encode() for lines in tables()]
    options = [{}, {"bdf": True}, {"onsets": [0, 1, 5]}]
    seeds = {
        "csv": [*texts, texts[0].decode().encode("utf-16")],
        "edf": [edf_bytes(X, ["F3", "F4", "Status"], fs=8, **more) for more in options],
        "rows": [bytes([0, 3, kind, 0, 0, 0]) + text for text in texts for kind in (0, 5, 6)],
    }
    for name, contents in seeds.items():
        (folder / name).mkdir()
        for number, content in enumerate(contents):
            (folder / name / str(number)).write_bytes(content)


def read(path, content):
    path.write_bytes(content)
    try:
        # Half of the tables get a rate, so that those without a clock are read to the end.
        with open_recording(path, fs=250 if len(content) % 2 else None) as recording:
            for run in recording.runs[:9]:
                assert recording.read(run).shape == (len(recording.labels), run.samples)
    except ValueError:
        pass


if __name__ == "__main__" and sys.argv[1] == "seeds":
    write_seeds(Path(sys.argv[2]))
elif __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, f"a.{sys.argv.pop(1)}")
        atheris.Setup(sys.argv, lambda content: read(file, content))
        atheris.Fuzz()
