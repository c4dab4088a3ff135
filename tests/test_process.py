"""Importing, forking and exiting."""

import re

import numpy as np
import pytest

import motes as mt
from examples import nile
from tests import exact


def test_import_loads_nothing(python):
    program = """
        import sys
        import motes
        assert not [name for name in sys.modules if name.startswith(("numpy", "motes."))]

        from tests.models import Walk
        assert not sys.modules["motes._native"]._loaded
        motes.particle_filter(Walk(), [1])
        print([name for name in ("matplotlib", "pandas", "scipy", "tqdm") if name in sys.modules])
    """
    assert python(program).stdout == "[]\n"


def test_public_names():
    assert [getattr(mt, name).__name__.removeprefix("motes.") for name in mt.__all__] == mt.__all__
    assert not hasattr(mt, "missing")


@pytest.mark.parametrize(("used", "outcome"), [(False, "True"), (True, '"spawn"')])
def test_fork(python, used, outcome):
    program = f"""
        import multiprocessing
        import motes as mt
        from tests.models import Walk

        def run():
            return mt.particle_filter(Walk(), [1, 2], particles=50_000, seed=1).log_likelihood

        def update():
            return online.update(1).steps

        online = mt.Filter(Walk())
        if {used}:
            run(), update()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            for task in (run, update):
                try:
                    print(pool.apply(task) == task())
                except RuntimeError as error:
                    print(error)
        assert run() < 0
    """
    assert [outcome in line for line in python(program).stdout.splitlines()] == [True, True]


def test_exit_during_a_run_in_a_daemon_thread(python):
    program = """
        import threading, time
        import motes as mt
        from tests.models import Walk

        def run():
            mt.particle_filter(Walk(), [0] * 100_000, particles=100_000)

        threading.Thread(target=run, daemon=True).start()
        time.sleep(0.5)
    """
    assert python(program).stderr == ""


def test_a_bad_instruction_set(python):
    program = """
        import motes as mt
        from tests import models

        for model in (models.Volatility(), models.CallbackWalk()):
            try:
                mt.particle_filter(model, [1])
            except ValueError as error:
                print(error)
    """
    lines = python(program, MOTES_ISA="sse").stdout.splitlines()
    assert lines == ['MOTES_ISA is "sse"; choose one of generic, avx2, avx512'] * 2


def test_the_nile_example(python, tmp_path):
    program = f"import runpy; runpy.run_path({nile.__file__!r}, run_name='__main__')"
    output = python(program, tmp_path / "nile.png").stdout
    estimate, kalman = map(float, re.findall(r"-\d+\.\d+", output)[:2])
    assert kalman == exact.NILE_LOG_LIKELIHOOD
    assert estimate == pytest.approx(kalman, abs=0.15)  # Five times its sd of 0.03.
    assert (tmp_path / "nile.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_has_the_published_flows(nile_table):
    np.testing.assert_array_equal(
        [nile.YEARS, nile.FLOW], [nile_table["year"], nile_table["volume"]]
    )
