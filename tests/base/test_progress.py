"""Long work shows a line on a terminal, and leaves nothing behind."""

import io
import sys
import time

import pytest

from jaxtail._base import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(text, stream):
    deadline = time.monotonic() + 30
    while text not in stream.getvalue():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_long_work_names_its_innermost_task_and_wipes_the_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    with pytest.raises(KeyError), progress.working("computing"):
        with progress.working("compiling"):
            wait_for("compiling", stream)
        wait_for("computing", stream)
        raise KeyError
    *_, last, wiped, cursor = stream.getvalue().split("\r")
    assert wiped == " " * len(last) and not cursor and "\n" not in stream.getvalue()


@pytest.mark.parametrize(("kind", "patience"), [(Terminal, 60.0), (io.StringIO, 0.0)])
def test_short_work_and_a_pipe_show_nothing(monkeypatch, kind, patience):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    monkeypatch.setattr(progress, "PATIENCE", patience)
    with progress.working("computing"):
        time.sleep(0.05)
    assert not stream.getvalue()
