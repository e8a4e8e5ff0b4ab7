"""The shell of `certes run -i`, and progress, on a terminal."""

import os
import pty
import select
import time


class Terminal:
    def __init__(self, certes, folder, *command):
        self.process, self.screen = pty.fork()
        if self.process == 0:
            os.execve(certes.path, ["certes", *command, folder / "kb.idp"], {"HOME": str(folder), "TERM": "xterm"})

    def expect(self, text):
        seen, end = "", time.monotonic() + 60
        while text not in seen:
            assert time.monotonic() < end, seen
            if select.select([self.screen], [], [], 1)[0]:
                seen += os.read(self.screen, 1).decode(errors="replace")

    def type(self, keys, *replies):
        os.write(self.screen, keys.encode())
        for reply in replies:
            self.expect(reply)

    def leave(self):
        self.type("\x04")
        assert os.waitpid(self.process, 0)[1] == 0


def test_completion_history_and_ctrl_c(certes, tmp_path):
    (tmp_path / "kb.idp").write_text("vocabulary V { Selected }")
    terminal = Terminal(certes, tmp_path, "run", "-i")
    terminal.expect("> ")
    terminal.type("print('go' .. 'ing') while true do end\r", "going")
    terminal.type("\x03", "stopped", "> ")
    terminal.type("string.upp\t(name(V::Sel\t))\r", "SELECTED", "> ")
    terminal.leave()
    terminal = Terminal(certes, tmp_path, "run", "-i")
    terminal.expect("> ")
    terminal.type("\x1b[A\r", "SELECTED", "> ")
    terminal.leave()


def test_long_work_shows_progress_and_ctrl_c_ends_it(certes, tmp_path):
    (tmp_path / "kb.idp").write_text("vocabulary V { type N = {1..60}  P(N) }")
    terminal = Terminal(certes, tmp_path, "expand", "--count")
    terminal.expect("working: ")
    terminal.type("\x03", "unknown")
    assert os.waitstatus_to_exitcode(os.waitpid(terminal.process, 0)[1]) == 3
