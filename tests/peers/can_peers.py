"""Compares protosniff with python-can's logs and with cantools, on seeded frames and DBC files.

usage: can_peers.py logs|dbc PROGRAM
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import can
import cantools

FD_LENGTHS = [0, 1, 8, 12, 16, 20, 24, 32, 48, 64]
START = 1_800_000_000.0


def decode(program: str, *arguments: object) -> list[dict[str, Any]]:
    done = subprocess.run([program, "decode", "-o", "jsonl", *map(str, arguments)], capture_output=True, check=False)
    assert done.returncode == 0 and b"warning" not in done.stderr, done.stderr.decode()
    return [json.loads(line) for line in done.stdout.splitlines()]


def any_frame(rng: random.Random, time: float, kinds: list[str]) -> can.Message:
    kind, extended = rng.choice(kinds), rng.random() < 0.5
    length = rng.choice(FD_LENGTHS) if kind == "fd" else rng.randrange(9)
    return can.Message(
        timestamp=time,
        arbitration_id=rng.getrandbits(rng.choice([8, 29]) if extended else 11),
        is_extended_id=extended,
        is_remote_frame=kind == "remote",
        is_error_frame=kind == "error",
        is_fd=kind == "fd",
        bitrate_switch=kind == "fd" and rng.random() < 0.5,
        error_state_indicator=kind == "fd" and rng.random() < 0.2,
        dlc=length,
        data=b"" if kind == "remote" else rng.randbytes(length),
        channel=0,
    )


def compare_log(program: str, path: Path, frames: list[can.Message]) -> None:
    records = decode(program, path)
    assert len(records) == len(frames), (path.name, len(records), len(frames))
    for record, frame in zip(records, frames):
        flags, place = record.get("flags", []), (path.name, record, frame)
        elapsed = frame.timestamp - frames[0].timestamp
        assert abs(record["time"] - records[0]["time"] - elapsed) < 2e-5, place
        assert ("error" in flags) == frame.is_error_frame, place
        if frame.is_error_frame:
            continue
        assert record["id"] == f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}", place
        assert (record["raw"], "remote" in flags) == (frame.data.hex(), frame.is_remote_frame), place
        # The CSV has no flags for CAN FD, and the log no length for a remote frame.
        if path.suffix != ".csv":
            fd_flags = [frame.is_fd, frame.bitrate_switch, frame.error_state_indicator]
            assert [name in flags for name in ("fd", "brs", "esi")] == fd_flags, place
        if path.suffix != ".log" and frame.is_remote_frame:
            assert record["dlc"] == frame.dlc, place


def rewrite_asc(path: Path, target: Path) -> None:
    """The same classic frames, in decimal and with relative times, which python-can does not write."""
    lines, last = ["date Mon Dec 21 09:30:00.000 2026", "base dec  timestamps relative", "Begin Triggerblock"], 0.0
    for frame in can.ASCReader(path):
        data = " ".join(map(str, frame.data))
        identifier = f"{frame.arbitration_id}{'x' * frame.is_extended_id}"
        lines.append(f"{frame.timestamp - last:.6f} 1 {identifier} Rx d {frame.dlc} {data}")
        last = frame.timestamp
    target.write_text("\n".join(lines) + "\n")


def logs(program: str, folder: Path) -> None:
    rng = random.Random(1)
    every, plain = ["data", "data", "remote", "error", "fd"], ["data"]
    cases: list[tuple[str, list[str], int, dict[str, Any]]] = [
        ("a.log", every, 300, {}),
        ("a.asc", every, 300, {}),
        ("a.csv", every, 300, {}),
        ("packed.blf", every, 5000, {}),
        ("small.blf", every, 300, {"max_container_size": 100}),
        ("plain.blf", every, 300, {"compression_level": 0}),
        ("2.1.trc", plain, 300, {}),
        ("1.0.trc", plain, 300, {}),
        ("classic.asc", plain, 300, {}),
    ]
    for name, kinds, count, options in cases:
        frames = [any_frame(rng, START + index / 100, kinds) for index in range(count)]
        with can.Logger(folder / name, **options) as writer:
            if name == "1.0.trc":
                assert isinstance(writer, can.TRCWriter)
                writer.file_version = can.TRCFileVersion.V1_0
            for frame in frames:
                writer.on_message_received(frame)
        compare_log(program, folder / name, frames)
    rewrite_asc(folder / "classic.asc", folder / "decimal.asc")
    compare_log(program, folder / "decimal.asc", frames)
    print(f"{len(cases) + 1} logs agree")


def any_message(rng: random.Random, index: int, words: list[str]) -> tuple[list[str], list[str]]:
    """The lines of one message, and those that go at the end of the file."""
    number, length = index + rng.choice([0, 0x9800_0000]), rng.choice([2, 5, 8, 8, 8, 16, 64])
    lines, later = [f"BO_ {number} M{index}: {length} Node"], []
    marks = rng.choice([[""], ["", "m0", "m1", "m2", "m3"], ["", "m0", "m2", "m3", "inner"]])
    if len(marks) > 1:
        lines.append(' SG_ Page M : 0|2@1+ (1,0) [0|3] "" Node')
        lines += [f' SG_ On{page} m{page} : 7|1@1+ (1,0) [0|1] "" Node' for page in range(4)]
    if "inner" in marks:
        lines += [' SG_ Sub m1M : 2|2@1+ (1,0) [0|3] "" Node', ' SG_ Any m0 : 6|1@1+ (1,0) [0|1] "" Node']
        later += [f"SG_MUL_VAL_ {number} Sub Page 1-1;", f"SG_MUL_VAL_ {number} Any Sub 0-3;"]
        later += [f"SG_MUL_VAL_ {number} On{page} Page {page}-{page};" for page in range(4)]
    used = {mark: set(range(8 if len(marks) > 1 else 0)) for mark in marks}
    for place in range(rng.randrange(1, 16)):
        name, mark, little = f"S{place}", rng.choice(marks), rng.random() < 0.5
        bits = min(rng.choice([1, 2, 3, 7, 8, 12, 16, 32, 32, 64]), 8 * length)
        start = rng.randrange(8 * length - bits + 1)
        own = {bit if little else bit ^ 7 for bit in range(start, start + bits)}
        if any(own & used[other] for other in marks if other == mark or not {other, mark} <= {"m0", "m2", "m3"}):
            continue
        used[mark] |= own
        scale, offset = rng.choice(["1", "0.1", "-2", "1E-003", "0.00392156862745098"]), rng.choice([0, 0, -400, 0.5])
        sign = rng.choice("+-")
        layout = f"{start if little else start ^ 7}|{bits}@{int(little)}{sign} ({scale},{offset})"
        lines.append(f' SG_ {name} {mark.replace("inner", "m0")} : {layout} [0|0] "{rng.choice(words)}" Node')
        if mark == "inner":
            later.append(f"SG_MUL_VAL_ {number} {name} Sub 0-1, 3-3;")
        elif mark and "inner" in marks:
            later.append(f"SG_MUL_VAL_ {number} {name} Page {mark[1]}-{mark[1]};")
        if bits in (32, 64) and rng.random() < 0.5:
            later.append(f"SIG_VALTYPE_ {number} {name} : {bits // 32};")
        elif bits <= 3:
            codes = [0, -1 if sign == "-" else 1]
            later.append(f"VAL_ {number} {name} " + "".join(f'{code} "{rng.choice(words)}" ' for code in codes) + ";")
    return lines, later


def agree(ours: object, theirs: Any) -> bool:
    if not isinstance(theirs, (int, float)):
        return ours == str(theirs)
    if ours is None:
        return not abs(theirs) < 1e17
    return isinstance(ours, (int, float)) and math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-4)


def dbc(program: str, folder: Path) -> None:
    rng, values = random.Random(2), 0
    for encoding, words in [("gbk", ["充电", "℃", "故障"]), ("cp1252", ["°C", "Größe", "V"]), ("utf-8", ["µA", "空闲"])]:
        messages = [any_message(rng, index, words) for index in range(60)]
        top = ['VERSION ""', "NS_ :", "\tVAL_", "\tSG_MUL_VAL_", "BS_:", "BU_: Node"]
        comment = ['CM_ "two lines;\nBO_ 1 X: 8 Node";']
        lines = top + [line for own, _ in messages for line in own] + comment
        lines += [line for _, later in messages for line in later]
        (folder / "a.dbc").write_text("\n".join(lines) + "\n", encoding, newline="\r\n")
        database: Any = cantools.database.load_file(folder / "a.dbc", encoding=encoding, strict=False)
        frames = []
        for message in database.messages * 10:
            length = rng.choice([message.length] * 3 + [rng.randrange(min(message.length, 8) + 1)])
            frames.append((message, rng.randbytes(length)))
        digits = {False: 3, True: 8}
        log = [f"{message.frame_id:0{digits[message.is_extended_frame]}X}#{data.hex()}\n" for message, data in frames]
        (folder / "a.log").write_text("".join(log))
        records = decode(program, folder / "a.log", "--protocol", folder / "a.dbc")
        for record, (message, data) in zip(records, frames, strict=True):
            theirs = message.decode(data, allow_truncated=True)
            assert record["message"] == message.name and record["fields"].keys() == theirs.keys(), (record, theirs)
            for name, value in theirs.items():
                assert agree(record["fields"][name], value), (record, name, value)
            values += len(theirs)
    print(f"{values} values agree")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"logs": logs, "dbc": dbc}[sys.argv[1]](sys.argv[2], Path(scratch))
