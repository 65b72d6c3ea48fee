"""A Markov chain over whole networks, whose states follow the exact posterior.

Examples are bits, 64 to a word. Each agent's slacks are kept as bit planes of two's complement
numbers, so that judging an edge and flipping it both take a few operations a word.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.runtime.jit.kernels import inner_kernel, lean_kernel, popcount, random_below
from whosways.studies.learning.joint.model import (
    ABSENT,
    OPEN,
    PRESENT,
    Edges,
    Examples,
    need_of,
    reverse_of,
    source_of,
)
from whosways.studies.learning.joint.prior import IN, OUT, Odds, pair_chances

Word = np.uint64

_YES, _NO = range(2)  # of votes and outcomes
_HARM = 0
_HELP = 2  # plus _YES or _NO: the examples that one more such vote breaks, and mends
_ZERO = np.uint64(0)
_ONE = np.uint64(1)
_FIXED = 2
_BARRED = 2**40


class Chain(NamedTuple):
    votes: Array  # [_YES or _NO, word, agent]
    outcomes: Array
    empty_planes: Array  # [agent, word, plane]
    planes: Array
    tight: Array  # [_HARM or _HELP plus a vote, word, agent]
    mendable: Ints  # each agent's examples that are one vote short
    members: Signs  # whether each edge is in the network now
    sizes: Ints
    errors: Ints
    roles: Signs  # scratch, for one agent's edges: ABSENT may join, PRESENT may leave, or _FIXED
    costs: Ints
    weights: Array
    draws: Ints  # the seed, and how many numbers were drawn


class Law(NamedTuple):
    """What the chain samples from."""

    prior: Odds
    penalties: Array  # [d] is the likelihood ratio of d more errors; the last is 0
    max_size: int
    in_pairs: bool  # whether a step moves edges together with their reverses


def new_chain(edges: Edges, examples: Examples, seed: int) -> Chain:
    (agents, m) = examples.votes.shape
    widest = int(np.diff(edges.starts).max())
    words = (m + 63) // 64
    depth = (widest + examples.tau + 2).bit_length() + 1
    chain = Chain(
        votes=np.zeros((2, words, agents), np.uint64),
        outcomes=np.zeros((2, words, agents), np.uint64),
        empty_planes=np.zeros((agents, words, depth), np.uint64),
        planes=np.zeros((agents, words, depth), np.uint64),
        tight=np.zeros((4, words, agents), np.uint64),
        mendable=np.zeros(agents, np.int64),
        members=np.zeros(len(edges.states), np.int8),
        sizes=np.zeros(agents, np.int64),
        errors=np.zeros(agents, np.int64),
        roles=np.zeros(widest, np.int8),
        costs=np.zeros(widest, np.int64),
        weights=np.zeros(widest),
        draws=np.array([seed, 0], np.int64),
    )
    for agent in range(agents):
        _pack(examples, chain, agent)
    return chain


@lean_kernel
def _pack(examples: Examples, chain: Chain, agent: int) -> None:
    m = examples.votes.shape[1]
    (words, depth) = chain.planes.shape[1:]
    for k in range(64 * words):
        word = k >> 6
        bit = _ONE << np.uint64(k & 63)
        slack = 1  # never tight, for want of an example
        if k < m and examples.votes[agent, k]:
            chain.votes[_YES if examples.votes[agent, k] > 0 else _NO, word, agent] |= bit
        if k < m and examples.outcomes[agent, k]:
            chain.outcomes[_YES if examples.outcomes[agent, k] > 0 else _NO, word, agent] |= bit
            slack = -need_of(examples, agent, k)
        for plane in range(depth):
            if slack >> plane & 1:
                chain.empty_planes[agent, word, plane] |= bit


@inner_kernel
def _uniform(draws: Ints) -> float:
    draws[1] += 1
    return random_below(2**32, draws[0], draws[1]) / 2**32


@inner_kernel
def _shift(chain: Chain, target: int, source: int, direction: int) -> None:
    """Add a source's votes to the slacks (1), take them out (−1), or only take stock (0)."""
    planes = chain.planes
    votes = chain.votes
    outcomes = chain.outcomes
    tight = chain.tight
    errors = 0
    mendable = 0
    side = int(direction < 0)
    for w in range(planes.shape[1]):
        yes = votes[side, w, source]
        no = votes[1 - side, w, source]
        if not direction:
            yes = no = _ZERO
        up = yes & outcomes[_YES, w, target] | no & outcomes[_NO, w, target]
        down = yes & outcomes[_NO, w, target] | no & outcomes[_YES, w, target]
        zero = ~_ZERO
        minus_one = ~_ZERO
        plane = _ZERO
        for p in range(planes.shape[2]):
            old = planes[target, w, p]
            plane = planes[target, w, p] = old ^ (up | down)
            up = up & old
            down = down & ~old
            zero = zero & ~plane
            minus_one = minus_one & plane
        errors = errors + popcount(plane)
        mendable = mendable + popcount(minus_one)
        for vote in range(2):
            tight[_HARM + vote, w, target] = zero & outcomes[1 - vote, w, target]
            tight[_HELP + vote, w, target] = minus_one & outcomes[vote, w, target]
    chain.errors[target] = errors
    chain.mendable[target] = mendable
    chain.sizes[target] += direction


@inner_kernel
def _tight_word(tight: Array, w: int, agent: int) -> tuple[Word, Word, Word, Word]:
    return tight[0, w, agent], tight[1, w, agent], tight[2, w, agent], tight[3, w, agent]


@inner_kernel
def _left_wrong(tight: tuple[Word, Word, Word, Word], yes: Word, no: Word) -> int:
    """Of one word's tight examples, those that are wrong once these votes are added."""
    broken = tight[_HARM + _YES] & yes | tight[_HARM + _NO] & no
    unmended = tight[_HELP + _YES] & ~yes | tight[_HELP + _NO] & ~no
    return popcount(broken | unmended)


@inner_kernel
def _price_sources(edges: Edges, chain: Chain, target: int, both_ways: bool) -> None:
    """Set `costs` to how many more errors each edge into the target would bring, if it is new."""
    first = edges.starts[target]
    count = edges.starts[target + 1] - edges.starts[target]
    tight = chain.tight
    votes = chain.votes
    costs = chain.costs
    for place in range(count):
        costs[place] = -chain.mendable[target]
        if both_ways:
            costs[place] -= chain.mendable[source_of(edges, target, first + place)]
    for w in range(votes.shape[1]):
        yes = votes[_YES, w]
        no = votes[_NO, w]
        own = _tight_word(tight, w, target)
        own_yes = yes[target]
        own_no = no[target]
        if len(edges.sources):
            for place in range(count):
                j = edges.sources[first + place]
                costs[place] += _left_wrong(own, yes[j], no[j])
                if both_ways:
                    costs[place] += _left_wrong(_tight_word(tight, w, j), own_yes, own_no)
        else:  # the same, in loops that the compiler can vectorise
            for j in range(count):
                costs[j] += _left_wrong(own, yes[j], no[j])
            if both_ways:
                for j in range(count):
                    costs[j] += _left_wrong(_tight_word(tight, w, j), own_yes, own_no)


@lean_kernel
def _flip(edges: Edges, chain: Chain, target: int, edge: int, both_ways: bool) -> None:
    source = source_of(edges, target, edge)
    direction = 1 - 2 * chain.members[edge]
    chain.members[edge] += direction
    _shift(chain, target, source, direction)
    if both_ways:
        chain.members[reverse_of(edges, target, edge)] += direction
        _shift(chain, source, target, direction)


@inner_kernel
def _has_room(chain: Chain, max_size: int, target: int, source: int, both_ways: bool) -> bool:
    return not (chain.sizes[target] >= max_size or (both_ways and chain.sizes[source] >= max_size))


@inner_kernel
def _assign_roles(edges: Edges, chain: Chain, law: Law, target: int) -> int:
    """Returns how many members may leave. A step in pairs leaves one-way edges alone."""
    first = edges.starts[target]
    last = edges.starts[target + 1]
    size = 0
    members = chain.members[first:last]
    states = edges.states[first:last]
    roles = chain.roles
    for place in range(last - first):
        roles[place] = members[place] if states[place] == OPEN else _FIXED
    if law.in_pairs and not edges.undirected:
        for place in range(last - first):
            back = reverse_of(edges, target, first + place)
            if back < 0 or edges.states[back] != OPEN or chain.members[back] != members[place]:
                roles[place] = _FIXED
    for place in range(last - first):
        size += roles[place] == PRESENT
    return size


@inner_kernel
def _drop_one(edges: Edges, chain: Chain, law: Law, target: int) -> int:
    """Half of the time, drop a member. Returns how many more could go, or −1 if not even one."""
    size = _assign_roles(edges, chain, law, target)
    if _uniform(chain.draws) < 0.5:
        return size
    first = edges.starts[target]
    rank = int(_uniform(chain.draws) * size)
    for place in range(edges.starts[target + 1] - first):
        if chain.roles[place] == PRESENT:
            if not rank:
                _flip(edges, chain, target, first + place, law.in_pairs)
                chain.roles[place] = ABSENT
                break
            rank -= 1
    return size - 1


@inner_kernel
def _prior_odds(edges: Edges, chain: Chain, law: Law, target: int, edge: int) -> float:
    source = source_of(edges, target, edge)
    (factors, _, reciprocity) = law.prior
    own: float = factors[IN, target] * factors[OUT, source]
    if edges.undirected or not (reciprocity or law.in_pairs):
        return own
    reverse = reverse_of(edges, target, edge)
    if reverse < 0 or edges.states[reverse] != OPEN:
        return own
    neither, only, only_back, both = pair_chances(
        own, factors[IN, source] * factors[OUT, target], reciprocity
    )
    if law.in_pairs:
        return both / neither
    return both / only_back if chain.members[reverse] else only / neither


@inner_kernel
def _weigh_sources(edges: Edges, chain: Chain, law: Law, target: int, size: int) -> float:
    """Set `weights` to each outsider's chance of joining, and return the chance that nobody does.

    The smaller set is reached from itself `size + 1` times as often as from a larger one.
    """
    first = edges.starts[target]
    count = edges.starts[target + 1] - edges.starts[target]
    costs = chain.costs
    weights = chain.weights
    least = 0
    most = len(law.penalties) - 1
    _price_sources(edges, chain, target, law.in_pairs)
    if law.max_size < len(chain.sizes):
        for place in range(count):
            source = source_of(edges, target, first + place)
            if not _has_room(chain, law.max_size, target, source, law.in_pairs):
                costs[place] = _BARRED
    for place in range(count):
        costs[place] = costs[place] if chain.roles[place] == ABSENT else _BARRED
        least = min(least, costs[place])
    total = nobody = (size + 1) * law.penalties[min(-least, most)]
    for place in range(count):
        weight = law.penalties[np.uint64(min(costs[place] - least, most))]
        if weight:
            weight *= _prior_odds(edges, chain, law, target, first + place)
        weights[place] = weight
        total += weight
    for place in range(count):
        weights[place] *= 1 / total
    return float(nobody / total)


@lean_kernel
def sweep(edges: Edges, chain: Chain, law: Law, agents: Ints, sums: Array) -> None:
    """For each agent, perhaps drop a member, and draw who joins, if anyone: an exact Gibbs step.

    It swaps members where single flips would first have to break examples. Unless `sums` is empty,
    it gains each edge's chance in this draw, which is a better sample than what was drawn.
    """
    for target in agents:
        first = edges.starts[target]
        last = edges.starts[target + 1]
        size = _drop_one(edges, chain, law, target)
        nobody = _weigh_sources(edges, chain, law, target, size) if size >= 0 else 1.0
        if len(sums):
            own = sums[first:last]
            members = chain.members[first:last]
            for place in range(last - first):
                own[place] += members[place] + (chain.weights[place] if size >= 0 else 0)
        left = _uniform(chain.draws) - nobody
        if left >= 0:
            for place in range(last - first):
                left -= chain.weights[place]
                if left < 0:
                    _flip(edges, chain, target, first + place, law.in_pairs)
                    break


@lean_kernel
def clear(edges: Edges, chain: Chain, agents: Ints) -> None:
    """Leave only the edges that must exist."""
    for target in agents:
        for w in range(chain.planes.shape[1]):
            for p in range(chain.planes.shape[2]):
                chain.planes[target, w, p] = chain.empty_planes[target, w, p]
        chain.sizes[target] = 0
        _shift(chain, target, target, 0)
        for edge in range(edges.starts[target], edges.starts[target + 1]):
            chain.members[edge] = edges.states[edge] == PRESENT
            if chain.members[edge]:
                _shift(chain, target, source_of(edges, target, edge), 1)


@lean_kernel
def scatter(edges: Edges, chain: Chain, max_size: int, agents: Ints, chances: Array) -> None:
    """Add each open edge with its chance, as far as there is room.

    An edge and its reverse share their random number, since a chain is slow to make them mutual.
    """
    chain.draws[0] += 1
    for target in agents:
        for edge in range(edges.starts[target], edges.starts[target + 1]):
            source = source_of(edges, target, edge)
            if edges.undirected and source > target:
                break
            pair = min(source, target) * len(chain.sizes) + max(source, target)
            number = random_below(2**32, chain.draws[0], -2 - pair) / 2**32
            drawn = edges.states[edge] == OPEN and number < chances[edge]
            if drawn and _has_room(chain, max_size, target, source, edges.undirected):
                _flip(edges, chain, target, edge, edges.undirected)
