"""A Markov chain over whole networks, whose stationary distribution is the exact posterior.

A step works on one agent. Half of the time it drops a random member. Then it draws which outsider
joins, or nobody, in proportion to prior odds times likelihood. This is a Gibbs step that can swap
two members at once, where single flips would first have to break examples. A step "in pairs" moves
an edge together with its reverse.

Examples are bits, 64 to a word. Each agent's slacks are kept as bit planes of two's complement
numbers, so that pricing an edge and flipping it both take a few operations for each word.

Invariant: `planes`, `tight`, `mendable`, `errors` and `sizes` always match `members`.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.learning.joint.model import (
    ABSENT,
    OPEN,
    PRESENT,
    Examples,
    PossibleEdges,
    reverse_of,
    rhs_of,
    source_of,
)
from whosways.learning.joint.prior import IN, OUT, PriorOdds, pair_probabilities
from whosways.runtime.jit.kernels import jit_inline, jit_inner_no_alloc, jit_no_alloc
from whosways.runtime.jit.primitives import popcount, random_below

Word = np.uint64

#: The first index of `votes` and `outcomes`.
_YES, _NO = range(2)
#: With _YES or _NO added, the first index of `tight`: the examples that one more such vote would
#: break, and those that it would mend.
_HARM = 0
_HELP = 2
_ZERO = np.uint64(0)
_ONE = np.uint64(1)
#: The role of an edge that may neither join nor leave in this step.
_FIXED = 2
#: The cost of an edge that may not join.
_BARRED = 2**40


class Chain(NamedTuple):
    """The state of the chain.

    Attributes
    ----------
    votes, outcomes
        Bit sets of examples, indexed by _YES or _NO, word and agent.
    planes, empty_planes
        The slacks, now and for the empty set, indexed by agent, word and plane.
    tight
        Bit sets of the examples that one vote can change, indexed by kind, word and agent.
    mendable
        For each agent, the number of its examples that are one vote short.
    members
        For each edge, whether it is in the network now.
    sizes, errors
        For each agent, its numbers of influencers and of unexplained examples.
    roles, costs, weights
        Scratch space for the edges into one agent. An edge's role is ABSENT if it may join, PRESENT
        if it may leave, or _FIXED.
    draws
        The seed, and how many random numbers were drawn.
    """

    votes: Array
    outcomes: Array
    empty_planes: Array
    planes: Array
    tight: Array
    mendable: Ints
    members: Signs
    sizes: Ints
    errors: Ints
    roles: Signs
    costs: Ints
    weights: Array
    draws: Ints


class TargetDistribution(NamedTuple):
    """What the chain samples from.

    Attributes
    ----------
    penalties
        Entry d is the likelihood ratio of d more errors. The last is 0, and stands for all beyond.
    in_pairs
        Whether a step moves edges together with their reverses.
    allows_empty
        Whether the agent of a step may be left without influencers.
    """

    prior: PriorOdds
    penalties: Array
    max_size: int
    in_pairs: bool
    allows_empty: bool = True

    @staticmethod
    def at(cost: float, prior: PriorOdds, max_size: int, in_pairs: bool) -> "TargetDistribution":
        """The distribution in which an error costs so many nats."""
        penalties = np.append(np.exp(-np.arange(0, 70, cost)), 0)
        return TargetDistribution(prior, penalties, max_size, in_pairs)


def step_work(edges: PossibleEdges, examples: Examples) -> Ints:
    """For each agent, the operations of one step."""
    words = (examples.votes.shape[1] + 63) // 64
    work: Ints = np.diff(edges.starts) * ((1 + edges.undirected) * words + 6) + 20 * words + 200
    return work


def new_chain(edges: PossibleEdges, examples: Examples, seed: int) -> Chain:
    agents, m = examples.votes.shape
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


@jit_no_alloc
def _pack(examples: Examples, chain: Chain, agent: int) -> None:
    """Fill in one agent's bit sets, and the slacks of its empty set."""
    m = examples.votes.shape[1]
    words, depth = chain.planes.shape[1:]
    for k in range(64 * words):
        word = k >> 6
        bit = _ONE << np.uint64(k & 63)
        # Where there is no example, the slack is 1, and so never tight.
        slack = 1
        if k < m and examples.votes[agent, k]:
            chain.votes[_YES if examples.votes[agent, k] > 0 else _NO, word, agent] |= bit
        if k < m and examples.outcomes[agent, k]:
            chain.outcomes[_YES if examples.outcomes[agent, k] > 0 else _NO, word, agent] |= bit
            slack = -rhs_of(examples, agent, k)
        for plane in range(depth):
            if slack >> plane & 1:
                chain.empty_planes[agent, word, plane] |= bit


@jit_inline
def _uniform(draws: Ints) -> float:
    draws[1] += 1
    return random_below(2**32, draws[0], draws[1]) / 2**32


@jit_inline
def _add_votes(chain: Chain, target: int, source: int, direction: int) -> None:
    """Add a source's votes to the target's slacks, and update all that follows from them.

    A `direction` of −1 takes the votes out, and 0 only does the updating.
    """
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
            yes = _ZERO
            no = _ZERO
        up = yes & outcomes[_YES, w, target] | no & outcomes[_NO, w, target]
        down = yes & outcomes[_NO, w, target] | no & outcomes[_YES, w, target]
        zero = ~_ZERO
        minus_one = ~_ZERO
        plane = _ZERO
        for p in range(planes.shape[2]):
            old = planes[target, w, p]
            plane = old ^ (up | down)
            planes[target, w, p] = plane
            up = up & old
            down = down & ~old
            zero = zero & ~plane
            minus_one = minus_one & plane
        errors += popcount(plane)
        mendable += popcount(minus_one)
        for vote in range(2):
            tight[_HARM + vote, w, target] = zero & outcomes[1 - vote, w, target]
            tight[_HELP + vote, w, target] = minus_one & outcomes[vote, w, target]
    chain.errors[target] = errors
    chain.mendable[target] = mendable
    chain.sizes[target] += direction


@jit_inline
def _tight_word(tight: Array, w: int, agent: int) -> tuple[Word, Word, Word, Word]:
    return tight[0, w, agent], tight[1, w, agent], tight[2, w, agent], tight[3, w, agent]


@jit_inline
def _left_wrong(tight: tuple[Word, Word, Word, Word], yes: Word, no: Word) -> int:
    """Of one word's tight examples, those that are wrong once these votes are added."""
    broken = tight[_HARM + _YES] & yes | tight[_HARM + _NO] & no
    unmended = tight[_HELP + _YES] & ~yes | tight[_HELP + _NO] & ~no
    return popcount(broken | unmended)


@jit_inline
def _price_sources(edges: PossibleEdges, chain: Chain, target: int, both_ways: bool) -> None:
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
        else:
            # This does the same, in loops that the compiler can vectorise.
            for j in range(count):
                costs[j] += _left_wrong(own, yes[j], no[j])
            if both_ways:
                for j in range(count):
                    costs[j] += _left_wrong(_tight_word(tight, w, j), own_yes, own_no)


@jit_inner_no_alloc
def _flip(edges: PossibleEdges, chain: Chain, target: int, edge: int, both_ways: bool) -> None:
    source = source_of(edges, target, edge)
    direction = 1 - 2 * chain.members[edge]
    chain.members[edge] += direction
    _add_votes(chain, target, source, direction)
    if both_ways:
        chain.members[reverse_of(edges, target, edge)] += direction
        _add_votes(chain, source, target, direction)


@jit_inline
def _has_room(chain: Chain, max_size: int, target: int, source: int, both_ways: bool) -> bool:
    return not (chain.sizes[target] >= max_size or (both_ways and chain.sizes[source] >= max_size))


@jit_inline
def _assign_roles(
    edges: PossibleEdges, chain: Chain, distribution: TargetDistribution, target: int
) -> int:
    """Set the roles, and return how many members may leave. In pairs, one-way edges stay fixed."""
    first = edges.starts[target]
    last = edges.starts[target + 1]
    size = 0
    members = chain.members[first:last]
    states = edges.states[first:last]
    roles = chain.roles
    for place in range(last - first):
        roles[place] = members[place] if states[place] == OPEN else _FIXED
    if distribution.in_pairs and not edges.undirected:
        for place in range(last - first):
            back = reverse_of(edges, target, first + place)
            if back < 0 or edges.states[back] != OPEN or chain.members[back] != members[place]:
                roles[place] = _FIXED
    for place in range(last - first):
        size += roles[place] == PRESENT
    return size


@jit_inline
def _drop_one(
    edges: PossibleEdges, chain: Chain, distribution: TargetDistribution, target: int
) -> int:
    """Half of the time, drop a member. Return how many are left that may go.

    That is −1 if one was to be dropped and there is none. The step then changes nothing.
    """
    size = _assign_roles(edges, chain, distribution, target)
    if _uniform(chain.draws) < 0.5:
        return size
    first = edges.starts[target]
    rank = int(_uniform(chain.draws) * size)
    for place in range(edges.starts[target + 1] - first):
        if chain.roles[place] == PRESENT:
            if not rank:
                _flip(edges, chain, target, first + place, distribution.in_pairs)
                chain.roles[place] = ABSENT
                break
            rank -= 1
    return size - 1


@jit_inline
def _prior_odds(
    edges: PossibleEdges, chain: Chain, distribution: TargetDistribution, target: int, edge: int
) -> float:
    source = source_of(edges, target, edge)
    factors, _, reciprocity = distribution.prior
    own: float = factors[IN, target] * factors[OUT, source]
    if edges.undirected or not (reciprocity or distribution.in_pairs):
        return own
    reverse = reverse_of(edges, target, edge)
    if reverse < 0 or edges.states[reverse] != OPEN:
        return own
    neither, only, only_back, both = pair_probabilities(
        own, factors[IN, source] * factors[OUT, target], reciprocity
    )
    if distribution.in_pairs:
        return both / neither
    return both / only_back if chain.members[reverse] else only / neither


@jit_inline
def _weigh_sources(
    edges: PossibleEdges, chain: Chain, distribution: TargetDistribution, target: int, size: int
) -> float:
    """Set `weights` to each outsider's probability of joining, and return that of nobody.

    The current set is reached from itself `size + 1` times as often as from one larger set, so it
    gets that factor.
    """
    first = edges.starts[target]
    count = edges.starts[target + 1] - edges.starts[target]
    costs = chain.costs
    weights = chain.weights
    # An empty set that is not allowed must not make all others' weights vanish.
    may_stay = distribution.allows_empty or chain.sizes[target] > 0
    least = 0 if may_stay else _BARRED
    most = len(distribution.penalties) - 1
    _price_sources(edges, chain, target, distribution.in_pairs)
    if distribution.max_size < len(chain.sizes):
        for place in range(count):
            source = source_of(edges, target, first + place)
            if not _has_room(chain, distribution.max_size, target, source, distribution.in_pairs):
                costs[place] = _BARRED
    for place in range(count):
        costs[place] = costs[place] if chain.roles[place] == ABSENT else _BARRED
        least = min(least, costs[place])
    # Costs count from the least, so that no weight overflows.
    nobody = (size + 1) * distribution.penalties[min(-least, most)] if may_stay else 0.0
    total = nobody
    for place in range(count):
        weight = distribution.penalties[np.uint64(min(costs[place] - least, most))]
        if weight:
            weight *= _prior_odds(edges, chain, distribution, target, first + place)
        weights[place] = weight
        total += weight
    for place in range(count):
        weights[place] *= 1 / total
    return float(nobody / total)


@jit_no_alloc
def sweep(
    edges: PossibleEdges, chain: Chain, distribution: TargetDistribution, agents: Ints, sums: Array
) -> None:
    """Make one step for each of these agents.

    Unless `sums` is empty, each edge's probability in this step is added to it. That has a lower
    variance than what was drawn (Rao–Blackwellisation).
    """
    for target in agents:
        first = edges.starts[target]
        last = edges.starts[target + 1]
        size = _drop_one(edges, chain, distribution, target)
        nobody = _weigh_sources(edges, chain, distribution, target, size) if size >= 0 else 1.0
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
                    _flip(edges, chain, target, first + place, distribution.in_pairs)
                    break


@jit_no_alloc
def clear(edges: PossibleEdges, chain: Chain, agents: Ints) -> None:
    """Leave only the edges that must exist."""
    for target in agents:
        for w in range(chain.planes.shape[1]):
            for p in range(chain.planes.shape[2]):
                chain.planes[target, w, p] = chain.empty_planes[target, w, p]
        chain.sizes[target] = 0
        _add_votes(chain, target, target, 0)
        for edge in range(edges.starts[target], edges.starts[target + 1]):
            chain.members[edge] = edges.states[edge] == PRESENT
            if chain.members[edge]:
                _add_votes(chain, target, source_of(edges, target, edge), 1)


@jit_no_alloc
def randomise(
    edges: PossibleEdges, chain: Chain, max_size: int, agents: Ints, marginals: Array
) -> None:
    """Add each open edge with its marginal as the probability, as far as there is room.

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
            drawn = edges.states[edge] == OPEN and number < marginals[edge]
            if drawn and _has_room(chain, max_size, target, source, edges.undirected):
                _flip(edges, chain, target, edge, edges.undirected)
