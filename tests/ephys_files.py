"""Synthetic recordings in the layouts of acquisition programs, for neo and pynwb to read."""

import json
import struct
from datetime import UTC, datetime

import numpy as np

BIT = 0.195  # µV


def write_nwb(path, series, processed=(), names=None, analysed=(), invalid=()):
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
    for each in analysed:
        content.add_analysis(made(*each))
    for span in invalid:
        content.add_invalid_time_interval(*span)
    for each in processed:
        content.create_processing_module("ecephys", "").add(lfp := pynwb.ecephys.LFP())
        lfp.add_electrical_series(made(*each))
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(content)


def write_spikeglx(folder, frames, trigger=0, first_sample=0, saved=range(384), **entries):
    """The LF band of a Neuropixels 1.0 probe. A column beyond those `saved` is the sync line."""
    folder.mkdir(exist_ok=True)
    path = folder / f"run_g0_t{trigger}.imec0.lf.bin"
    frames.astype("<i2").tofile(path)
    syncs = frames.shape[1] - len(saved)
    fields = {
        "acqApLfSy": "384,384,1",
        "fileName": f"D:/data/{path.name}",
        "fileSizeBytes": path.stat().st_size,
        "firstSample": first_sample,
        "imAiRangeMax": 0.6,
        "imDatPrb_type": 0,
        "imSampRate": 2500,
        "nSavedChans": frames.shape[1],
        "snsApLfSy": f"0,{len(saved)},{syncs}",
        "typeThis": "imec",
        "~imroTbl": "(0,384)" + "".join(f"({k} 0 0 500 250 1)" for k in range(384)),
        "~snsChanMap": "(384,384,1)"
        + "".join(f"(LF{k};{384 + k}:{384 + k})" for k in saved)
        + "(SY0;768:768)" * syncs,
    } | entries
    path.with_suffix(".meta").write_text("".join(f"{k}={v}\n" for k, v in fields.items()))
    return path


def write_open_ephys(
    folder, frames, fs, numbers, place="Record Node 101/experiment1/recording1", names=None
):
    recording = folder / place
    (stream := recording / "continuous/Board-100.Data").mkdir(parents=True)
    frames.astype("<i2").tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", numbers)
    np.save(stream / "timestamps.npy", numbers / fs)
    channels = [
        {"channel_name": name, "bit_volts": 1e-4 if name[0] == "A" else BIT, "units": ""}
        for name in names or (f"CH{k + 1}" for k in range(frames.shape[1]))
    ]
    continuous = {"folder_name": f"{stream.name}/", "sample_rate": fs, "stream_name": "Data"}
    continuous |= {"num_channels": len(channels), "channels": channels}
    structure = {"GUI version": "0.6.4", "continuous": [continuous], "events": [], "spikes": []}
    (recording / "structure.oebin").write_text(json.dumps(structure))
    return stream / "continuous.dat"


def write_open_ephys_legacy(folder, frames, fs, starts, name="100_CH{}"):
    """A file for each channel, in records of 1,024 samples that start at these numbers."""
    folder.mkdir(exist_ok=True)
    record = [("start", "<i8"), ("size", "<u2"), ("number", "<u2")]
    record += [("samples", ">i2", 1024), ("marker", "u1", 10)]
    for k, row in enumerate(frames.T, 1):
        fields = {"format": "'Open Ephys Data Format'", "version": 0.4, "header_bytes": 1024}
        fields |= {"date_created": "'2-Jan-2020 030405'", "channel": f"'CH{k}'"}
        fields |= {"sampleRate": fs, "blockLength": 1024, "bufferSize": 1024, "bitVolts": BIT}
        header = "".join(f"header.{name} = {value};\n" for name, value in fields.items())
        records = np.zeros(len(starts), record)
        records["start"], records["size"], records["samples"] = starts, 1024, row.reshape(-1, 1024)
        (folder / f"{name.format(k)}.continuous").write_bytes(
            header.encode().ljust(1024) + records.tobytes()
        )


def write_intan(path, frames, fs, counter=None, notch=0):
    """RHD version 1.3, with amplifier channels only, in blocks of 60 samples."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    count = frames.shape[1]
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, fs, 0, *[1.0] * 6, notch, 1e3, 1e3)
    header += text("") * 3 + struct.pack("<3h", 0, 0, 1)
    header += text("Port A") + text("A") + struct.pack("<3h", 1, count, count)
    for k in range(count):
        header += text(f"A-{k:03}") * 2 + struct.pack("<10h2f", k, k, 0, 1, k, 0, 0, 0, 0, 0, 0, 0)
    blocks = np.zeros(len(frames) // 60, [("time", "<i4", 60), ("samples", "<u2", (count, 60))])
    blocks["time"] = np.reshape(range(len(frames)) if counter is None else counter, (-1, 60))
    blocks["samples"] = (frames.astype(int) + 32768).reshape(-1, 60, count).swapaxes(1, 2)
    path.write_bytes(header + blocks.tobytes())


def write_micromed(path, frames, fs, names, units=(0, 0, 0)):
    """System 98, with 3,200 µV over half of the 16 bits. A name may be two, with a space."""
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
        plus, _, minus = name.encode().partition(b" ")
        electrode = 1, plus, minus or b"G2", 0, 65535, 32768, -3200, 3200, units[k], 1
        struct.pack_into("<H6s6s5ih8xH", header, 1024 + 128 * k, *electrode)
    path.write_bytes(bytes(header) + (frames.astype(int) + 32768).astype("<u2").tobytes())


def write_spike2(path, channels, per_block=246):
    """Version 6, with ticks of 100 µs and samples of 1 ms.

    A channel is its title, its unit, the size of a step, and pairs of a tick and samples.
    """
    data = bytearray(512 + 140 * 32)
    struct.pack_into("<h18xh8xh12xd", data, 0, 6, 100, 32, 1e-6)
    for k, (title, unit, step, stretches) in enumerate(channels):
        blocks = [
            (tick + 10 * start, x[start : start + per_block].astype("<i2"))
            for tick, x in stretches
            for start in range(0, len(x), per_block)
        ]
        first = len(data)
        for left, (tick, x) in zip(reversed(range(len(blocks))), blocks, strict=True):
            last, following = len(data), len(data) + 20 + x.nbytes if left else -1
            data += struct.pack("<4i2h", -1, following, tick, tick + 10 * len(x) - 10, k, len(x))
            data += x.tobytes()
        fields = first, last, len(blocks) & 0xFFFF, 10, title.encode(), 1, step * 6553.6, 0
        struct.pack_into("<6xiiH86xi2x10p4xBxff6p", data, 512 + 140 * k, *fields, unit.encode())
    path.write_bytes(data)


def write_blackrock(path, packets, nanoseconds=False):
    """At 1 kHz and 0.25 µV a step. A packet is a time stamp and its samples."""
    count = packets[0][1].shape[1]
    kind = (b"BRSMPGRP", 3, 0) if nanoseconds else (b"NEURALCD", 2, 3)
    clock = 30, 10**9 if nanoseconds else 30_000, 2020, 1, 4, 2, 3, 4, 5, 678
    data = struct.pack("<8s2BI272x2I8HI", *kind, 314 + 66 * count, *clock, count)
    for k in range(count):
        fields = b"CC", k + 1, f"LA{k + 1}".encode(), -32764, 32764, -8191, 8191, b"uV"
        data += struct.pack("<2sH16s2x4h16s20x", *fields)
    for stamp, x in packets:
        data += struct.pack("<BQI" if nanoseconds else "<BII", 1, stamp, len(x))
        data += x.astype("<i2").tobytes()
    path.write_bytes(data)


def write_neuralynx(path, records, fs=2000):
    """At 0.5 µV a step, inverted. A record is a stamp in µs and up to 512 samples."""
    fields = {"FileType": "NCS", "FileVersion": 3.4, "TimeCreated": "2020/01/02 03:04:05"}
    fields |= {"ApplicationName": 'Pegasus "2.1.2 "', "SamplingFrequency": fs, "ADChannel": 0}
    fields |= {"ADBitVolts": "0.0000005", "AcqEntName": path.stem[:3], "InputInverted": True}
    lines = ["######## Neuralynx Data File Header", *(f"-{k} {v}" for k, v in fields.items()), ""]
    data = "\r\n".join(lines).encode().ljust(1 << 14, b"\0")
    for stamp, x in records:
        data += struct.pack("<Q3I", stamp, 0, fs, len(x)) + x.astype("<i2").tobytes().ljust(
            1024, b"U"
        )
    path.write_bytes(data)
