"""A command in a pseudo-terminal of its own."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios
import time


class InTerminal:
    def __init__(self, command, folder):
        self.text, self._answered = "", 0
        self._terminal, other_end = pty.openpty()
        fcntl.ioctl(other_end, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
        self._process = subprocess.Popen(
            ["setsid", "--ctty", "--wait", *map(str, command)],
            stdin=other_end,
            stdout=other_end,
            stderr=other_end,
            cwd=folder,
        )
        os.close(other_end)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self.hang_up()
        print(self.text)  # pytest shows it if the test has failed

    def type(self, text):
        os.write(self._terminal, text.encode())

    def send_signal(self, number):
        self._process.send_signal(number)

    def hang_up(self):
        if self._terminal:
            os.close(self._terminal)
            self._terminal = None

    def finish(self, answer=None, until=lambda: False):
        """Answers each question. Returns the exit status, or None once `until` holds."""
        deadline = time.monotonic() + 400
        while not until():
            assert time.monotonic() < deadline, "it never ends"
            if not self._read() and self._process.poll() is not None:
                assert "Traceback" not in self.text
                return self._process.returncode
            unanswered = " ".join(self.text[self._answered :].rpartition("\033[K")[2].split())
            if re.search(r"(\?.*\[[\w/]+\]|Enter\.)$", unanswered) and self.text.endswith(" "):
                self._answered = len(self.text)
                self.type(answer(unanswered) + "\n")
        return None

    def _read(self):
        if not select.select([self._terminal] if self._terminal else [], [], [], 0.02)[0]:
            return False
        try:
            self.text += os.read(self._terminal, 65536).decode(errors="replace")
        except OSError:  # it has ended
            time.sleep(0.02)
            return False
        return True
