"""Dividing compiled work into slices, between which Python can see Ctrl-C and the clock."""

from collections.abc import Iterator

from whosways.runtime import clock

#: The elementary operations in one call of a kernel. They take a few milliseconds.
SLICE_WORK = 20_000_000


def slices(first: int) -> Iterator[int]:
    """Yield the number of steps for each call of a kernel that can be paused and continued.

    On a huge matrix `first` is small, and most of a call goes into setting up. So the calls grow
    until they take a few times as long as the first. The sizes follow the clock, so the kernel's
    result must not depend on where it pauses.
    """
    steps = first
    target_seconds = None
    while True:
        started = clock.now()
        yield steps
        seconds = clock.now() - started
        if target_seconds is None:
            target_seconds = max(0.02, min(3 * seconds, seconds + 0.1))
        if seconds > 2 * target_seconds:
            steps = max(first, steps // 2)
        elif seconds < target_seconds:
            steps *= 2
