"""SpikeGLX: flat binary files, each described by the .meta file beside it."""

import re
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base.names import MICROVOLT
from ...base.source import Channel, Hints, Reason, Run, warn
from .segments import Segment, SegmentedSource, files_in, int16_frames
from .streams import Stream, choose_stream

_FILE = re.compile(
    r"(?P<gate>.*_g\d+)_t(?P<trigger>\d+|cat)\.(?P<exported>exported\.)?(?P<stream>.*)\.(bin|meta)"
)
_DIGITAL = ("SY", "XD")
# Probes of the second generation have one gain, which older .meta files leave out.
_FIXED_GAINS = {21: 80, 24: 80} | dict.fromkeys((2003, 2004, 2013, 2014, 2020, 2021), 100)
_ONE_GAIN_FOR_ALL = 1110  # this type has its gains at the head of its table, and not in the rows

Meta = dict[str, str]


def is_spikeglx(path: Path) -> bool:
    """One of its files, or the folder of one gate or one probe."""
    if not path.is_dir():
        return bool(_FILE.fullmatch(path.name)) and path.with_suffix(".meta").is_file()
    inside = [*path.glob("*.meta"), *path.glob("*_imec*/*.meta")]
    return len({found["gate"] for p in inside if (found := _FILE.fullmatch(p.name))}) == 1


class SpikeGlxSource(SegmentedSource):
    """A file chooses its stream. The files of that stream's triggers are the segments."""

    format = "SpikeGLX"

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        folder, given = (path, None) if path.is_dir() else (path.parent, _FILE.fullmatch(path.name))
        self.files = files_in(folder, path)
        by_stream = self._find(folder, given)
        try:
            metas = {name: list(map(_read_meta, paths)) for name, paths in by_stream.items()}
            streams = [Stream(name, name, _channels(own[0])) for name, own in metas.items()]
            wanted = hints.variable or (given["stream"] if given else None)
            stream = streams[choose_stream(self, streams, wanted and wanted.removesuffix("-SYNC"))]
            paths, own = by_stream[stream.name], metas[stream.name]
            self.channels, gains = list(stream.channels), _gains(own[0])
            for other, meta in zip(paths, own, strict=True):
                if (_channels(meta), _gains(meta)) != (self.channels, gains):
                    raise ValueError(
                        f"{paths[0].name} and {other.name} differ in their rate, channels or "
                        "gains; put them in separate folders"
                    )
        except KeyError as error:
            raise ValueError(f"the .meta file lacks its entry {error}") from None
        self.gains, self.offsets = np.array(gains), np.zeros(len(gains))
        self._lay_out([list(map(self._segment, paths, own))], _rate(own[0]))
        if given and len(paths) > 1:
            self.infer(f"reading all {len(paths)} segments in its folder", tell=True)

    def _find(self, folder: Path, given: re.Match[str] | None) -> dict[str, list[Path]]:
        """The .bin files of each stream. What CatGT or an export wrote is a copy of the others."""
        found = {
            path: named
            for path in sorted(folder.absolute().rglob("*.bin"))
            if (named := _FILE.fullmatch(path.name)) and path.with_suffix(".meta").is_file()
        }
        by_stream: dict[str, dict[Path, re.Match[str]]] = {}
        for path, named in found.items():
            if given is None or (named["gate"], _copy(named)) == (given["gate"], _copy(given)):
                by_stream.setdefault(named["stream"], {})[path] = named
        chosen = {}
        for stream, own in by_stream.items():
            kind = min(map(_copy, own.values()))  # the originals, if they are there
            kept = [path for path, named in own.items() if _copy(named) == kind]
            if copies := [path.name for path in own if path not in kept]:
                self.infer(f"{', '.join(copies)} is a copy, and is read only if it is named")
            if len({path.name for path in kept}) < len(kept):
                raise ValueError(f"the folder holds {kept[0].name} twice; give one of the files")
            triggers = {path: own[path]["trigger"].zfill(12) for path in kept}
            chosen[stream] = sorted(kept, key=triggers.__getitem__)
        if not chosen:
            raise ValueError("there is no .bin file beside the .meta file")
        return chosen

    def _segment(self, path: Path, meta: Meta) -> Segment:
        count = len(self.channels)
        frames, rest = divmod(size := path.stat().st_size, 2 * count)
        is_whole = size >= int(meta.get("fileSizeBytes", size + 1))
        if is_whole and rest:
            raise ValueError(
                f"the {size} bytes of {path.name} do not divide into samples of the {count} "
                "channels that its .meta file lists"
            )
        if not is_whole:
            warn(f"{path.name} is unfinished or truncated: reading its {frames} whole samples")
        onset = float(meta.get("firstSample", 0)) / _rate(meta)
        return Segment(
            partial(int16_frames, path, count), [Run(0, frames, onset)] if frames else []
        )


def _copy(named: re.Match[str]) -> str:
    """What kind of copy a file is. Empty for an original."""
    return ("cat" if named["trigger"] == "cat" else "") + (named["exported"] or "")


def _read_meta(path: Path) -> Meta:
    lines = path.with_suffix(".meta").read_text("utf-8", "replace").splitlines()
    return {key.lstrip("~"): value for key, _, value in (line.partition("=") for line in lines)}


def _rate(meta: Meta) -> float:
    return float(meta[f"{_device(meta)}SampRate"])


def _device(meta: Meta) -> str:
    """The prefix of its entries: a probe, a National Instruments card or a OneBox."""
    return next((name for name in ("ni", "ob") if f"{name}SampRate" in meta), "im")


def _saved(meta: Meta) -> list[tuple[str, int]]:
    """Each stored channel's name, and its number among all that were acquired."""
    found = re.findall(r"\((\w+);(\d+):\d+\)", meta["snsChanMap"])
    if len(found) != int(meta["nSavedChans"]):
        raise ValueError(
            f"the .meta file names {len(found)} channels, and says that {meta['nSavedChans']} "
            "were saved"
        )
    return [(name, int(number)) for name, number in found]


def _channels(meta: Meta) -> list[Channel]:
    unit, fs = MICROVOLT if _device(meta) == "im" else "V", _rate(meta)
    return [
        Channel(name, "", fs, Reason.TRIGGER) if name[:2] in _DIGITAL else Channel(name, unit, fs)
        for name, _ in _saved(meta)
    ]


def _gains(meta: Meta) -> list[float]:
    """The size of one step of each channel, in its unit."""
    device, saved = _device(meta), _saved(meta)
    if device == "im":
        kind = int(meta.get("imDatPrb_type", 0))
        steps = int(meta.get("imMaxInt", 8192 if kind in (21, 24) else 512))
        step = 1e6 * float(meta["imAiRangeMax"]) / steps
        amplified = _amplification(meta, kind)
    else:
        step = float(meta[f"{device}AiRangeMax"]) / int(meta.get(f"{device}MaxInt", 32768))
        amplified = {n: float(meta.get(f"ni{name[:2]}Gain", 1)) for name, n in saved}
    return [1.0 if name[:2] in _DIGITAL else step / amplified[n] for name, n in saved]


def _amplification(meta: Meta, kind: int) -> dict[int, float]:
    """By acquired number: first all channels of the AP band, then those of the LF band."""
    head, *rows = (re.split("[ ,]", row) for row in re.findall(r"\((.*?)\)", meta["imroTbl"]))
    count = int(meta["acqApLfSy"].split(",")[0])
    if kind == _ONE_GAIN_FOR_ALL:
        return dict(enumerate([float(head[3])] * count + [float(head[4])] * count))
    if kind < 2000 and kind not in _FIXED_GAINS and rows and min(map(len, rows)) >= 5:
        return dict(enumerate(float(row[column]) for column in (3, 4) for row in rows))
    if (gain := meta.get("imChan0apGain", _FIXED_GAINS.get(kind))) is None:
        raise ValueError(
            f"the .meta file does not state the gain of its probe, of the unknown type {kind}; "
            "read the .bin file with --dtype int16, --n-channels, --gain and --fs"
        )
    low = meta.get("imChan0lfGain", gain)
    return dict(enumerate([float(gain)] * count + [float(low)] * count))
