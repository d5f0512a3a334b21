import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from dphmm._base import cached_property


def test_threads_work_out_their_own_properties_at_once():
    both = threading.Barrier(2, timeout=10)

    @dataclass(frozen=True)
    class Work:
        @cached_property
        def turn(self):
            return both.wait()

    works = [Work(), Work()]
    with ThreadPoolExecutor(2) as pool:
        turns = list(pool.map(lambda work: work.turn, works))
    assert sorted(turns) == [0, 1]
    assert [work.turn for work in works] == turns
