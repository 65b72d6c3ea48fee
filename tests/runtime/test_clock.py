import threading
from concurrent.futures import ThreadPoolExecutor

import whosways as ws
from whosways.runtime import clock
from whosways.runtime.processes.worker import borrow_worker

EASY = ws.Instance([[1]], [True])


def test_a_pause_in_another_thread_changes_no_time_and_no_limit(manual_clock):
    paused, resume = threading.Event(), threading.Event()

    def import_slowly():
        with clock.paused():
            paused.set()
            resume.wait()

    def method(instance, time_limit):
        manual_clock.advance(3)
        resume.set()
        other.join()
        return [0] if time_limit == 10 else None

    other = threading.Thread(target=import_slowly)
    other.start()
    paused.wait()
    manual_clock.advance(100)
    result = ws.solve(EASY, method, time_limit=10)
    assert (result.status, result.seconds) == ("feasible", 3)


def test_overlapping_pauses_of_one_call_count_once(manual_clock):
    both_paused = threading.Barrier(2)

    def compile_something(_):
        with clock.paused():
            both_paused.wait()
            manual_clock.advance(5)
            return clock.now()

    started = clock.now()
    with clock.thread_pool(2) as pool:
        assert list(pool.map(compile_something, range(2))) == [started] * 2
    manual_clock.advance(1)
    assert clock.now() == started + 1
    with ThreadPoolExecutor(1) as unrelated:
        assert unrelated.submit(clock.now).result() > started + 1


def test_a_worker_process_keeps_its_callers_time(manual_clock):
    manual_clock.advance(10_000)
    with borrow_worker() as worker:
        assert clock.now() <= worker.call(clock.now) < clock.now() + 1000
