"""Every format that is known, how to tell it, and what opens it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..base.source import Hints, Source
from ..text.reader import TextSource
from . import flat, mne
from .edf import EdfSource
from .ephys.neo import BlackrockSource, IntanSource, MicromedSource
from .ephys.neuralynx import NeuralynxSource
from .ephys.open_ephys import is_open_ephys, open_open_ephys
from .ephys.spike2 import Spike2Source
from .ephys.spikeglx import SpikeGlxSource, is_spikeglx
from .neuroelectrics import EasySource
from .npy import NpySource
from .nwb import NwbSource
from .variables import open_mat, open_npz
from .wfdb import WfdbSource
from .xdf import XdfSource

# It is given the file, open at its start and unpacked. The file is then the source's to close.
Opener = Callable[[Path, BinaryIO, Hints], Source]


@dataclass(frozen=True)
class Format:
    name: str
    open: Opener | None = None
    suffixes: str = ""  # between spaces; a folder is searched for these
    magic: bytes | None = None  # a pattern for the first bytes, which outranks any suffix
    also: str = ""  # suffixes that open, but that a folder is not searched for
    parts: str = ""  # suffixes of the files that open through a header of this format beside them
    # Tables are saved under any suffix, so text is taken for one unless this is set.
    looks_like_text: bool = False
    advice: str = ""  # how to convert a format that nothing opens
    claims: Callable[[Path], bool] | None = None  # for a format that is a folder of several files


def _mne(name: str, reader: str = "io.read_raw", **fields: object) -> Format:
    return Format(name, mne.opener(name, reader), **fields)  # type: ignore[arg-type]


TEXT = Format("text", TextSource, ".csv .tsv .txt .m00", also=".tab", looks_like_text=True)
FLAT = Format("flat binary", flat.FlatSource, also=".bin .lfp")
UNKNOWN = _mne("")

FORMATS = [
    Format(
        "EDF", EdfSource, ".edf .bdf", rb"(0 {7}|\xffBIOSEMI)[^\r\n]{248}", looks_like_text=True
    ),
    Format("NumPy", NpySource, ".npy", rb"\x93NUMPY"),
    TEXT,
    Format("MATLAB", open_mat, ".mat"),
    Format("NumPy archive", open_npz, ".npz"),
    Format("XDF", XdfSource, ".xdf", rb"XDF:", also=".xdfz"),
    Format("WFDB", WfdbSource, ".hea", parts=".dat .mat", looks_like_text=True),
    Format("Neuroelectrics", EasySource, ".easy", parts=".info", looks_like_text=True),
    Format(
        "BrainVision",
        mne.open_brainvision,
        suffixes=".vhdr",
        also=".ahdr",
        parts=".eeg .dat .seg .vmrk",
        looks_like_text=True,
    ),
    _mne("FIF", "io.read_raw_fif read_epochs", suffixes=".fif"),
    _mne("EEGLAB", "io.read_raw_eeglab read_epochs_eeglab", suffixes=".set", parts=".fdt .dat"),
    # ANT's reader crashes on Neuroscan's files, which have the same suffix.
    _mne("ANT Neuro", "io.read_raw_ant", magic=rb"(RIFF.{4}|RF64.{8})CNT "),
    Format("Neuroscan", mne.open_neuroscan, ".cnt"),
    _mne("EGI", "io.read_raw_egi", suffixes=".mff", also=".raw .egi"),
    _mne("CTF", suffixes=".ds"),
    _mne("GDF", suffixes=".gdf"),
    _mne("eXimia", suffixes=".nxe"),
    _mne("Persyst", suffixes=".lay", parts=".dat", looks_like_text=True),
    _mne(
        "Curry",
        "io.read_raw_curry",
        suffixes=".cdt",
        also=".dap .dpa .cef .rs3",
        parts=".dat",
        looks_like_text=True,
    ),
    _mne("NEDF", "io.read_raw_nedf", suffixes=".nedf"),
    _mne("MEF", suffixes=".mefd"),
    _mne("NIRx", also=".hdr", looks_like_text=True),
    Format("Blackrock", BlackrockSource, also=".ns1 .ns2 .ns3 .ns4 .ns5 .ns6"),
    Format("Nicolet", mne.open_nicolet, also=".data", parts=".head"),
    Format("Neuralynx", NeuralynxSource, also=".ncs", looks_like_text=True),
    Format("NWB", NwbSource, ".nwb"),
    Format("SpikeGLX", SpikeGlxSource, claims=is_spikeglx),
    Format("Open Ephys", open_open_ephys, claims=is_open_ephys),
    Format("Intan", IntanSource, ".rhd .rhs"),
    Format("Micromed", MicromedSource, ".trc"),
    Format("Spike2", Spike2Source, ".smr"),
    FLAT,
    Format(
        "BCI2000",
        magic=rb"HeaderLen=|BCI2000V=",
        advice="convert it to BrainVision with BCI2000Export, or to EDF with BioSig's save2gdf",
    ),
    Format("a spreadsheet", also=".xlsx .xlsm .xls .ods .numbers", advice="save it as CSV"),
    Format("Parquet or Feather", magic=rb"PAR1|ARROW1", advice="save it as CSV, with pandas"),
    Format("HDF5", also=".h5 .hdf5", advice="open it with h5py, and use the array functions"),
    Format(
        "a list of Neuralynx events",
        also=".nev",
        looks_like_text=True,
        advice="open an .ncs file beside it",
    ),
]

SUFFIXES = [suffix for known in FORMATS for suffix in known.suffixes.split()]


def by_place(path: Path) -> Format | None:
    return next((f for f in FORMATS if f.claims and f.claims(path)), None)


def by_content(head: bytes) -> Format | None:
    return next((f for f in FORMATS if f.magic and re.match(f.magic, head, re.DOTALL)), None)


def by_suffix(suffix: str) -> Format | None:
    return next((f for f in FORMATS if suffix in f"{f.suffixes} {f.also}".split()), None)


def header_of(path: Path) -> Path | None:
    """The file through which this one opens, if it is a part of a recording."""
    formats = (f for f in FORMATS if path.suffix.lower() in f.parts.split())
    headers = (path.with_suffix(s) for f in formats for s in f"{f.suffixes} {f.also}".split())
    return next((header for header in headers if header.is_file()), None)
