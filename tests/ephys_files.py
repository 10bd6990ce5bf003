"""Synthetic recordings in the layouts of acquisition programs, for neo and pynwb to read."""

import json
import struct
from datetime import UTC, datetime

import numpy as np

BIT = 0.195  # µV


def write_nwb(path, series, processed=(), names=None):
    """Each series is its name and the options of pynwb's ElectricalSeries."""
    import pynwb

    content = pynwb.NWBFile("synthetic", "test", datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC))
    group = content.create_electrode_group("shank", "", "unknown", content.create_device("probe"))
    content.add_electrode_column("label", "name")
    count = series[0][1]["data"].shape[1]
    for name in ["unused", *(names or map(str, range(count)))]:
        content.add_electrode(group=group, location="unknown", label=name)

    def made(name, options):
        rows = content.create_electrode_table_region(list(range(1, count + 1)), "all but one")
        return pynwb.ecephys.ElectricalSeries(name=name, electrodes=rows, **options)

    for each in series:
        content.add_acquisition(made(*each))
    for each in processed:
        content.create_processing_module("ecephys", "").add(lfp := pynwb.ecephys.LFP())
        lfp.add_electrical_series(made(*each))
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(content)


def write_spikeglx(folder, frames, trigger=0, first_sample=0):
    """The field potentials of a Neuropixels 1.0 probe. `frames` has 384 channels and a sync."""
    folder.mkdir(exist_ok=True)
    path = folder / f"run_g0_t{trigger}.imec0.lf.bin"
    frames.astype("<i2").tofile(path)
    channels = range(384)
    fields = {
        "acqApLfSy": "384,384,1",
        "appVersion": "20190327",
        "fileName": f"D:/data/{path.name}",
        "fileCreateTime": "2020-01-02T03:04:05",
        "fileSizeBytes": path.stat().st_size,
        "fileTimeSecs": len(frames) / 2500,
        "firstSample": first_sample,
        "imAiRangeMax": 0.6,
        "imAiRangeMin": -0.6,
        "imDatPrb_pn": "PRB_1_4_0480_1",
        "imDatPrb_type": 0,
        "imSampRate": 2500,
        "nSavedChans": 385,
        "snsApLfSy": "0,384,1",
        "snsSaveChanSubset": "384:768",
        "typeThis": "imec",
        "~imroTbl": "(0,384)" + "".join(f"({k} 0 0 500 250 1)" for k in channels),
        "~snsChanMap": "(384,384,1)"
        + "".join(f"(LF{k};{384 + k}:{384 + k})" for k in channels)
        + "(SY0;768:768)",
    }
    path.with_suffix(".meta").write_text("".join(f"{k}={v}\n" for k, v in fields.items()))
    return path


def write_open_ephys(folder, frames, fs, numbers):
    recording = folder / "Record Node 101/experiment1/recording1"
    (stream := recording / "continuous/Board-100.Data").mkdir(parents=True)
    frames.astype("<i2").tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", numbers)
    np.save(stream / "timestamps.npy", numbers / fs)
    channels = [
        {"channel_name": f"CH{k + 1}", "bit_volts": BIT, "units": "uV"}
        for k in range(frames.shape[1])
    ]
    continuous = {"folder_name": f"{stream.name}/", "sample_rate": fs, "stream_name": "Data"}
    continuous |= {"num_channels": len(channels), "channels": channels}
    structure = {"GUI version": "0.6.4", "continuous": [continuous], "events": [], "spikes": []}
    (recording / "structure.oebin").write_text(json.dumps(structure))
    return stream / "continuous.dat"


def write_open_ephys_legacy(folder, frames, fs, starts):
    """A file for each channel, in records of 1,024 samples that start at these numbers."""
    folder.mkdir()
    record = [("start", "<i8"), ("size", "<u2"), ("number", "<u2")]
    record += [("samples", ">i2", 1024), ("marker", "u1", 10)]
    for k, row in enumerate(frames.T, 1):
        fields = {"format": "'Open Ephys Data Format'", "version": 0.4, "header_bytes": 1024}
        fields |= {"date_created": "'2-Jan-2020 030405'", "channel": f"'CH{k}'"}
        fields |= {"sampleRate": fs, "blockLength": 1024, "bufferSize": 1024, "bitVolts": BIT}
        header = "".join(f"header.{name} = {value};\n" for name, value in fields.items())
        records = np.zeros(len(starts), record)
        records["start"], records["size"], records["samples"] = starts, 1024, row.reshape(-1, 1024)
        (folder / f"100_CH{k}.continuous").write_bytes(
            header.encode().ljust(1024) + records.tobytes()
        )


def write_intan(path, frames, fs):
    """RHD version 1.3, with amplifier channels only, in blocks of 60 samples."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    count = frames.shape[1]
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, fs, 0, *[1.0] * 6, 0, 1e3, 1e3)
    header += text("") * 3 + struct.pack("<3h", 0, 0, 1)
    header += text("Port A") + text("A") + struct.pack("<3h", 1, count, count)
    for k in range(count):
        header += text(f"A-{k:03}") * 2 + struct.pack("<10h2f", k, k, 0, 1, k, 0, 0, 0, 0, 0, 0, 0)
    blocks = np.zeros(len(frames) // 60, [("time", "<i4", 60), ("samples", "<u2", (count, 60))])
    blocks["time"] = np.arange(len(frames)).reshape(-1, 60)
    blocks["samples"] = (frames.astype(int) + 32768).reshape(-1, 60, count).swapaxes(1, 2)
    path.write_bytes(header + blocks.tobytes())


def write_micromed(path, frames, fs, names):
    """System 98, with 3,200 µV over half of the 16 bits."""
    zones = "ORDER LABCOD NOTE FLAGS TRONCA IMPED_B IMPED_E MONTAGE COMPRESS AVERAGE HISTORY"
    zones += " DVIDEO EVENT_A EVENT_B TRIGGER"
    start = 1024 + 128 * len(names)
    header = bytearray(start)
    struct.pack_into("<6B", header, 128, 2, 1, 120, 3, 4, 5)
    struct.pack_into("<I4H", header, 138, start, len(names), 2 * len(names), fs, 2)
    header[175] = 4
    places = {"ORDER": (640, 2 * len(names)), "LABCOD": (1024, 128 * len(names))}
    for k, zone in enumerate(zones.split()):
        label = zone.replace("EVENT_", "EVENT ").ljust(8).encode()
        struct.pack_into("<8sII", header, 176 + 16 * k, label, *places.get(zone, (900, 0)))
    for k, name in enumerate(names):
        struct.pack_into("<H", header, 640 + 2 * k, k)
        electrode = 1, name.encode(), b"G2", 0, 65535, 32768, -3200, 3200, 0, 1
        struct.pack_into("<H6s6s5ih8xH", header, 1024 + 128 * k, *electrode)
    path.write_bytes(bytes(header) + (frames.astype(int) + 32768).astype("<u2").tobytes())
