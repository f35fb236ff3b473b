"""The command in a process of its own: full disks, narrow encodings and interrupts."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.commands import write_csv
from tests.support import pareto_sample

COMMAND = [sys.executable, "-m", "jaxtail"]


@pytest.fixture
def claims(tmp_path):
    return write_csv(tmp_path / "szkody łódź.csv", loss=pareto_sample(3, 400))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "fit", "-h"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1
    assert done.stderr == b"error: cannot write the output: No space left on device\n"


def test_a_name_that_the_terminal_cannot_show_is_escaped(claims):
    script = (
        "from jaxtail._report import page; page.render = lambda *_: ('page', 'answer', [])\n"
        "from jaxtail._cli import main; main()"
    )
    report = claims.with_suffix(".html")
    done = subprocess.run(
        [sys.executable, "-c", script, "report", claims, "--k", "50", "-o", report],
        env={**os.environ, "PYTHONIOENCODING": "cp1252", "XDG_CACHE_HOME": str(claims.parent)},
        capture_output=True,
    )
    assert done.returncode == 0 and rb"szkody \u0142" in done.stdout, done.stderr


def test_claims_on_standard_input_are_not_overwritten(claims):
    path = claims.rename(claims.with_name("claims.html"))
    before = path.read_bytes()
    with path.open() as file:
        done = subprocess.run(
            [*COMMAND, "report", "-", "-o", path], stdin=file, capture_output=True
        )
    assert b"file of claims" in done.stderr and path.read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_an_interrupt_inside_a_finaliser_still_ends_the_command(claims):
    script = (
        "import signal, time; from jaxtail._cli import main, source\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "class Slow:\n"
        "    def __del__(self): print('waiting', flush=True); time.sleep(30)\n"
        "source.load_claims = lambda _: bool(Slow())\n"
        "main()"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, "fit", claims], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"interrupted\n", 130)
