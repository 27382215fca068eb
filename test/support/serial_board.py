"""A motor board on a pseudo-terminal, which answers `e` and `o` and drives a simulated base."""

import os
import random
import select
import threading
import time
import tty

from diff_odom.core.settings.parameters import SimulatorSettings
from diff_odom.demo.simulation import Simulation

from support.odometry import settings

MOTORS = {"wheel_radius": 0.033, "wheel_separation": 0.16, "ticks_per_revolution": 1440}
MOTORS |= {"output_unit": "duty", "min_duty": 55, "max_duty": 255, "max_wheel_speed": 10.0}
STRAIGHT = ((0, 1), (1, 1))  # for each socket: the wheel in it, and its sign


class SerialBoard:
    """`link` names the terminal. `faults` is the share of the answers that are spoilt."""

    def __init__(self, link, faults=0.0, deaf=0.0, motors=STRAIGHT, encoders=STRAIGHT, **values):
        self.link, self.faults, self.deaf = link, faults, deaf
        self.simulation = Simulation(settings(SimulatorSettings, **MOTORS | values))
        self.requests = []  # the time and the text of each
        self.counts = set()  # all that were true
        self.answer = None  # bytes in place of every answer
        self.reads = True
        self._motors, self._encoders = motors, encoders
        self._random = random.Random(0)
        self._thread = None
        self.plug_in()

    @property
    def duties(self):
        return [(at, text) for at, text in list(self.requests) if text.startswith("o")]

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.link.symlink_to(os.ttyname(self._slave))
        self._zero, self._awake, self._unplugged = self.simulation.encoders()[0], None, False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def restart(self, seconds):
        """As in a brown-out."""
        self._awake, self.simulation.targets = time.monotonic() + seconds, (0, 0)
        time.sleep(seconds * 0.8)
        self._zero = self.simulation.encoders()[0]

    def unplug(self):
        if not self._unplugged:
            self._unplugged = True
            self._thread.join()
            self.simulation.targets = (0, 0)
            self.simulation.advance(2.0)
            self.link.unlink()
            os.close(self._master)
            os.close(self._slave)

    def write(self, data):
        if select.select([], [self._master], [], 0)[1]:
            os.write(self._master, data)

    def _run(self):
        last = commanded = time.monotonic()
        pending = b""
        self.simulation.targets = (0, 0)
        while not self._unplugged:
            ready = select.select([self._master] * self.reads, [], [], 0.01)[0]
            now = time.monotonic()
            self.simulation.advance(now - last + 1e-9)
            last = now
            if now - commanded > 2:
                self.simulation.targets = (0, 0)
            if ready:
                *lines, pending = (pending + os.read(self._master, 4096)).split(b"\r")
                self._awake = self._awake or now + self.deaf
                for line in lines if now >= self._awake else ():
                    self.requests.append((now, line.decode()))
                    commanded = now if line.startswith(b"o") else commanded
                    answer = self._spoilt(self.reply(line.decode().split()))
                    self.write(answer if self.answer is None else self.answer)

    def reply(self, words):
        if words == ["e"]:
            angles = self.simulation.encoders()[0]
            counts = [sign * round(angles[w] - self._zero[w]) for w, sign in self._encoders]
            self.counts.update(enumerate(counts))
            return b"%d %d\r\n" % tuple(counts)
        if len(words) == 3 and words[0] == "o":
            duties = {w: sign * int(word) for (w, sign), word in zip(self._motors, words[1:])}
            self.simulation.targets = duties[0], duties[1]
            return b"OK\r\n"
        return b"Invalid Command\r\n"

    def _spoilt(self, answer):
        pick = self._random
        if pick.random() >= self.faults:
            return answer
        if pick.random() < 0.2:
            time.sleep(0.12)
            return answer
        at = pick.randrange(1, len(answer))
        return pick.choice([b"", answer[:at], pick.randbytes(9), b"57600\r\n"])
