import math

import numpy as np
from oracles import count_errors, subsets, uniform_instance

import whosways as ws


def test_the_five_row_states():
    rows = [[1, 1, 1], [1, 1, -1], [1, 1, -1], [1, -1, 0], [1, -1, 0], [1, -1, -1], [1, -1, -1]]
    instance = ws.Instance(rows, [1, 0, 1, 0, 1, 0, 1])
    assert ws.row_states(instance, [0, 1, 2]) == ("C", "C", "BC", "CT", "IT", "I", "I")


def test_a_set_is_feasible_iff_a_large_enough_waterfall_exists():
    outcomes = set()
    for seed in range(40):
        instance = uniform_instance(seed, n=6, m=1 + seed % 4)
        for members in subsets(range(6)):
            waterfall = ws.streams(instance, members)
            matching = (instance.matching[:, list(members)] == 1).sum(axis=1)
            assert len(waterfall) == matching.min()
            for row, agents in zip(instance.matching, zip(*waterfall, strict=True), strict=False):
                assert len(set(agents)) == len(waterfall)
                assert set(agents) <= set(members) & set(np.flatnonzero(row == 1))
            tie_on_a_change = (instance.changed & (2 * matching == len(members))).any()
            large_enough = len(waterfall) >= math.ceil(len(members) / 2) and not tie_on_a_change
            assert large_enough == (count_errors(instance, members) == 0)
            outcomes.add(large_enough)
    assert outcomes == {True, False}
