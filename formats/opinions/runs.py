"""Where one run ends and the next begins, if no column says so."""

import numpy as np

from whosways.instances.arrays import Ints

#: Where a new run begins if no column says so: where the time starts again, also at blank lines, or
#: nowhere.
RUN_BREAKS = ("restarts", "blank-lines", "none")


def restarts(times: Ints) -> Ints | None:
    """Each row's run, if the times rise (or fall) and then start again; or else None."""
    for ranks in (times, -times):
        runs = np.concatenate([[0], np.cumsum(np.diff(ranks) < 0)])
        starts = ranks[np.flatnonzero(np.diff(runs, prepend=-1))]
        if not runs[-1] or len(np.unique(np.c_[runs, ranks], axis=0)) == len(np.unique(ranks)):
            # No time occurs in two of the runs, so the rows are only out of order.
            continue
        strict = (np.diff(ranks) != 0).all() and np.bincount(runs).min() > 1
        if (starts == ranks.min()).all() or (strict and ranks is times):
            return runs
    return None


def split_at_restarts(groups: Ints, times: Ints) -> Ints:
    """Number each row's run within its group, which is 0 unless that group's times start again."""
    order = np.argsort(groups, kind="stable")
    runs = np.zeros(len(groups), np.int64)
    same_group = np.diff(groups[order]) == 0
    if not (same_group & (np.diff(times[order]) < 0)).any():
        return runs
    for rows in np.split(order, np.flatnonzero(~same_group) + 1):
        if len(rows) > 2 and (found := restarts(times[rows])) is not None:
            runs[rows] = found
    return runs


def number_pairs(first: Ints, second: Ints) -> Ints:
    """One number for each pair, in the order in which the pairs first appear."""
    keys = first * (second.max() + 1) + second
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    numbers: Ints = np.argsort(np.argsort(firsts))[which]
    return numbers
