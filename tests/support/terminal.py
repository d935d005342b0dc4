"""A command on a pseudo-terminal, which is its controlling one."""

import os
import pty
import select
import termios
from contextlib import ExitStack

from support.command import started, wait_until


class Terminal:
    def __init__(self, command, size=(24, 80), **variables):
        self.text = ""
        self._keys, screen = pty.openpty()
        termios.tcsetwinsize(screen, size)
        self._stack = ExitStack()
        self._stack.callback(os.close, self._keys)
        self._stack.callback(os.close, screen)
        # The leader of a session takes the first terminal that it opens.
        program = "sh", "-c", 'exec "$@" <>"$0" >&0 2>&0', os.ttyname(screen)
        env = os.environ | {"TERM": "xterm"} | variables
        self.process = self._stack.enter_context(started(*command, program=program, env=env))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.read()
        self._stack.close()

    def type(self, keys):
        os.write(self._keys, keys.encode())

    def wait_for(self, text):
        """Until the line that holds it has ended."""
        try:
            wait_until(lambda: "\n" in self.read().partition(text)[2], 120)
        except AssertionError:
            raise AssertionError(f"{text!r} is not in {self.text!r}") from None

    def read(self):
        while select.select([self._keys], [], [], 0)[0]:
            self.text += os.read(self._keys, 2**16).decode(errors="replace")
        return self.text
