"""Exchanges long messages with can-j1939 and can-isotp. `protosniff emulate` sends each one back.

This script is the slcan adapter on the program's pseudo-terminal, and joins it to python-can's virtual bus.

usage: transport_peers.py PROGRAM
"""

import os
import queue
import random
import subprocess
import sys
import tempfile
import threading
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import can
import isotp
import j1939  # type: ignore[import-untyped]

PATIENCE = 30
PACK, CHARGER = 0xF4, 0x56


def description(link: str, pairs: list[tuple[int, int]]) -> str:
    """For each pair of identifiers, a message from the pack and the charger's answer."""
    text = f'version = 1\nname = "mirror"\nlink = {{ medium = "can", {link} }}\n'
    for number, ids in enumerate(pairs):
        for name, side, identifier in zip(("ask", "answer"), ("battery", "charger"), ids):
            text += f'[message.{name}{number}]\nfrom = "{side}"\nid = {identifier}\n'
            text += 'fields = [{ name = "bytes", size = "rest" }]\n'
        text += f'[[charger]]\non = "ask{number}"\nsend = "answer{number}"\n'
        text += f'with = {{ bytes = "ask{number}.bytes" }}\n'
    return text


def be_adapter(adapter: int, bus: can.BusABC, is_open: threading.Event) -> None:
    for line in iter(open(adapter, newline="\r", closefd=False).readline, ""):  # noqa: SIM115
        if line[0] in "tT":
            digits = 8 if line[0] == "T" else 3
            number, data = int(line[1 : digits + 1], 16), bytes.fromhex(line[digits + 2 :])
            bus.send(can.Message(arbitration_id=number, is_extended_id=digits == 8, data=data))
        os.write(adapter, b"V1013\r" if line[0] == "V" else b"\r")
        if line[0] == "F":
            is_open.set()


@contextmanager
def emulator(program: str, text: str, channel: str) -> Iterator[None]:
    adapter, port = os.openpty()
    tty.setraw(port)

    def pass_on(frame: can.Message) -> None:
        head = f"T{frame.arbitration_id:08X}" if frame.is_extended_id else f"t{frame.arbitration_id:03X}"
        os.write(adapter, f"{head}{len(frame.data)}{frame.data.hex()}\r".encode())

    with tempfile.TemporaryDirectory() as scratch, can.Bus(channel, "virtual") as bus:
        path, is_open = Path(scratch, "mirror.toml"), threading.Event()
        path.write_text(text)
        threading.Thread(target=be_adapter, args=(adapter, bus, is_open), daemon=True).start()
        notifier = can.Notifier(bus, [pass_on])
        command = [program, "emulate", "charger", f"slcan:{os.ttyname(port)}", "--protocol", str(path)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                assert is_open.wait(PATIENCE), "the adapter was never opened"
                yield
            finally:
                process.terminate()
                notifier.stop()


def with_j1939(program: str, rng: random.Random, window: int, sizes: list[int]) -> int:
    """`window` is the most packets that the peer allows for each CTS."""
    text = description('transport = "j1939", period_ms = 25', [(0x1C0256F4, 0x1C08F456), (0x1CFF01F4, 0x1CFF0256)])
    heard: queue.Queue[tuple[int, bytes]] = queue.Queue()

    def on_message(_priority: int, pgn: int, _source: int, _time: float, data: list[int]) -> None:
        # The stack hands on the acknowledgement of its own message too.
        if pgn in (0x0800, 0xFF02):
            heard.put((pgn, bytes(data)))

    with emulator(program, text, f"j1939-{window}"):
        unit = j1939.ElectronicControlUnit(max_cmdt_packets=window)
        unit.connect(interface="virtual", channel=f"j1939-{window}")
        try:
            pack = j1939.ControllerApplication(j1939.Name(), PACK, bypass_address_claim=True)
            unit.add_ca(controller_application=pack)
            pack.subscribe(on_message)
            exchanges = [((0x02, CHARGER), 0x0800, size) for size in sizes] + [((0xFF, 0x01), 0xFF02, 23)]
            for group, answer, size in exchanges:
                data = rng.randbytes(size)
                assert pack.send_pgn(0, *group, 6, list(data)), size
                assert heard.get(timeout=PATIENCE) == (answer, data), size
        finally:
            unit.disconnect()
            unit.stop()
    return len(exchanges)


def with_iso_tp(program: str, rng: random.Random, block: int, gap: int, sizes: list[int]) -> int:
    text = description('transport = "iso-tp", pairs = [[0x7E0, 0x7E8]]', [(0x7E8, 0x7E0)])
    errors: list[Exception] = []
    with emulator(program, text, f"iso-tp-{block}"), can.Bus(f"iso-tp-{block}", "virtual") as bus:
        address = isotp.Address(isotp.AddressingMode.Normal_11bits, txid=0x7E8, rxid=0x7E0)
        stack = isotp.CanStack(bus, address=address, error_handler=errors.append, params={"blocksize": block, "stmin": gap})
        stack.start()
        try:
            for size in sizes:
                data = rng.randbytes(size)
                stack.send(data)
                assert stack.recv(block=True, timeout=PATIENCE) == bytearray(data), (size, errors)
        finally:
            stack.stop()
    assert not errors, errors
    return len(sizes)


def main(program: str) -> None:
    rng = random.Random(27930)
    count = with_j1939(program, rng, 255, [3, 8, 9, 14, 49, 1785]) + with_j1939(program, rng, 2, [9, 15, 100])
    count += with_iso_tp(program, rng, 0, 0, [1, 7, 8, 13, 14, 120, 4095]) + with_iso_tp(program, rng, 3, 2, [8, 27, 200])
    print(f"all {count} messages came back")


if __name__ == "__main__":
    main(sys.argv[1])
