import multiprocessing
import os
import signal
import time
from functools import partial

import numpy as np
import pytest

from swarm_density_control.studies.statistics import estimate, power_law
from swarm_density_control.studies.workers import Failure, run_locally


def test_a_job_that_fails_or_is_killed_takes_no_other_with_it():
    jobs = [
        partial(abs, -1),
        partial(signal.raise_signal, signal.SIGKILL),
        partial(int, "x"),
        partial(abs, -2),
    ]
    outcomes = dict(run_locally(jobs, 1))
    assert (outcomes[0], outcomes[3]) == (1, 2)
    assert "exit code -9" in outcomes[1].reason
    assert outcomes[2] == Failure("ValueError: invalid literal for int() with base 10: 'x'")


def test_jobs_run_side_by_side_and_closing_leaves_no_process():
    outcomes = run_locally([partial(time.sleep, 1000), os.getpid], 2)
    index, pid = next(outcomes)
    assert index == 1
    assert pid != os.getpid()
    outcomes.close()
    assert not multiprocessing.active_children()


def test_the_interval_is_students():
    value = estimate([1.0, None, 2.0, 3.0])
    assert (value.mean, value.std) == (2, 1)
    assert value.high - 2 == pytest.approx(4.303 / np.sqrt(3), rel=1e-3)
    assert value.low + value.high == pytest.approx(4)
    assert np.isnan(estimate([5.0]).high)
    assert np.isnan(estimate([None]).mean)


def test_a_power_law_gives_back_its_exponent():
    assert power_law([1, 4, 100], [3, 1.5, 0.3]) == pytest.approx(-0.5)
