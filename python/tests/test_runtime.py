"""Signals, threads, processes, copies and docstrings."""

import _thread
import doctest
import importlib
import multiprocessing
import signal
import threading

import numpy as np
import pytest

import prismgrav
from prismgrav._inputs import flat


def cube_field(height):
    return float(prismgrav.prism_gravity((0, 0, height), [-1, 1, -1, 1, -2, 0], 1000, "g_z"))


def test_another_thread_runs_and_can_interrupt():
    # A job that a shell started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # 10¹² pairs would take most of an hour, and the timer cannot fire unless the GIL is free.
    corners = np.random.default_rng(1).uniform(0, 1e4, (1_000_000, 3))
    prisms = np.repeat(corners, 2, axis=1) + [0, 9, 0, 9, -2e4, -1e4]
    threading.Timer(2.0, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        prismgrav.prism_gravity(corners.T, prisms, corners[:, 0], "g_z", method="direct")
    assert cube_field(1) > 0


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_gets_threads_of_its_own():
    expected = cube_field(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(cube_field, (1,)).get(60) == expected


def test_contiguous_doubles_are_not_copied():
    values = np.ones((4, 6))
    assert np.shares_memory(flat(values), values)


@pytest.mark.parametrize("name", ["_forward", "_operator", "_fit", "_commands"])
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"prismgrav.{name}"))
    assert attempted and not failed
