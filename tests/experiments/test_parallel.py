import socket
from functools import partial

import pytest

import islgym
from islgym_experiments.parallel import run_jobs


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_the_order_of_their_jobs(workers):
    assert run_jobs([partial(abs, -number) for number in range(9)], workers=workers) == list(range(9))
    assert run_jobs([], workers=workers) == []


def test_a_workers_input_error_reaches_the_caller():
    with pytest.raises(islgym.InputError, match="Unknown environment"):
        run_jobs([partial(islgym.load_scenario, name) for name in ("Small-v0", "Smal-v0")], workers=2)


def test_a_cluster_that_does_not_answer_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(islgym.InputError, match="No Ray cluster answers"):
            run_jobs([partial(abs, 1)], ray_address=f"127.0.0.1:{closed.getsockname()[1]}")
