"""A mock pack on a pseudo-terminal, and a mock supply with an ammeter on a local port. They share no code with the program."""

import os
import select
import socket
import threading
import time
import tty

VOLTS, AMPS, RAW_TEMPERATURE = 5840, 300, 73
PERIOD, TIMEOUT = 0.05, 0.5


def seal(body: bytes) -> bytes:
    crc = 0
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return body + bytes([crc])


class Bench:
    """The pack asks for the six limits in turn, and takes current while the supply is on and the limits suit it."""

    def __init__(self, checks_checksums: bool = True) -> None:
        self.checks_checksums = checks_checksums
        self.is_on = False
        self.is_charging = False
        self.line, self.port = os.openpty()
        tty.setraw(self.port)
        os.set_blocking(self.line, False)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.has_ended = threading.Event()
        for work in (self.play_pack, self.accept_clients):
            threading.Thread(target=work, daemon=True).start()

    def ask(self, flag: int) -> int | None:
        """Sends a query, and listens for one period."""
        os.write(self.line, seal(bytes([0x46, 0xFF, 0, 1, 0, flag, 0, 0])))
        heard, end = b"", time.monotonic() + PERIOD
        while (left := end - time.monotonic()) > 0:
            if select.select([self.line], [], [], left)[0]:
                heard += os.read(self.line, 4096)
        start = heard.find(bytes([0x46, 0xFF, 0, 2, 0, flag]))
        frame = heard[start : start + 9] if start >= 0 else b""
        is_valid = len(frame) == 9 and (frame == seal(frame[:8]) or not self.checks_checksums)
        return int.from_bytes(frame[6:8], "big") if is_valid else None

    def play_pack(self) -> None:
        limits: dict[int, int] = {}
        flag, heard_at = 1, 0.0
        while not self.has_ended.is_set():
            answer = self.ask(flag)
            if answer is not None:
                limits[flag], flag, heard_at = answer, flag % 6 + 1, time.monotonic()
            elif time.monotonic() - heard_at > TIMEOUT:
                limits, flag = {}, 1
            self.is_charging = (
                len(limits) == 6
                and limits[1] <= VOLTS <= limits[2]
                and limits[3] <= AMPS
                and limits[5] <= RAW_TEMPERATURE <= limits[6]
            )

    def accept_clients(self) -> None:
        while True:
            threading.Thread(target=self.serve, args=(self.listener.accept()[0],), daemon=True).start()

    def serve(self, client: socket.socket) -> None:
        try:
            for line in client.makefile():
                if reply := self.obey(line.strip()):
                    client.sendall(f"{reply}\n".encode())
        except ConnectionError:
            pass
        finally:
            client.close()

    def obey(self, command: str) -> str | None:
        if command in ("OUTP ON", "OUTP OFF"):
            # A real supply takes a moment, so a program that is killed while switching off never hears it confirmed.
            time.sleep(0.1)
            self.is_on = command == "OUTP ON"
        amps = "2.0" if self.is_on and self.is_charging else "0.0"
        return {"*IDN?": "Mock,Supply,0,1", "OUTP?": str(int(self.is_on)), "MEAS:CURR?": amps}.get(command)
