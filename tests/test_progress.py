"""People see a progress bar, and logs do not."""

import fcntl
import os
import pty
import struct
import sys
import termios
import time
import types

import pytest

import motes as mt
from tests import models


class Slow(models.CallbackWalk):
    def transition(self, x, t, rng):
        time.sleep(0.1)
        return x


def run(steps=9, **options):
    mt.particle_filter(Slow(), [0] * steps, seed=1, **options)


@pytest.mark.parametrize(
    ("options", "shown"), [({}, True), ({"steps": 1}, False), ({"progress": False}, False)]
)
def test_terminal(monkeypatch, options, shown):
    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with open(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        run(**options)
        print("end", file=terminal, flush=True)
        text = b""
        while b"end" not in text:
            text += os.read(screen, 4096)
    os.close(screen)
    assert (b"filter:" in text and b"/9" in text) if shown else text.strip() == b"end"


def test_notebook(monkeypatch, capsys):
    shell = types.SimpleNamespace(kernel=object(), config={"IPKernelApp": {}})
    ipython = types.SimpleNamespace(get_ipython=lambda: shell)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    run()
    assert "filter:" in capsys.readouterr().err


def test_log(capfd):
    run()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "end"),
    [
        (lambda **o: mt.particle_filter(models.Walk(), [0] * 5, **o), "5/5"),
        (lambda **o: mt.particle_filter(models.Walk(), [0] * 5, replicates=3, **o), "15/15"),
        (lambda **o: mt.kalman_filter(models.Walk(), [0] * 5, **o), "5/5"),
        (lambda **o: mt.simulate(models.Walk(), 5, **o), "5/5"),
    ],
)
def test_a_bar_on_request_reaches_the_end(capsys, call, end):
    call(progress=True)
    assert end in capsys.readouterr().err
