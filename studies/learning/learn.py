"""`learn`: from opinions to a network."""

import os
from typing import cast

from numpy.typing import ArrayLike

from whosways.formats.opinions.files import read_opinions
from whosways.formats.output import check_writable
from whosways.formats.paths import PathLike, path_text
from whosways.instances.arrays import Signs, aligned, is_frame, opinion_pair
from whosways.instances.dynamics import Opinions
from whosways.instances.instance import Name, agent_names
from whosways.instances.rules import MAJORITY, Margin, Rule, as_rule, rules_up_to
from whosways.runtime.clock import deadline_after, now
from whosways.runtime.deferred import nx
from whosways.runtime.errors import (
    InputError,
    notices,
    one_of,
    real_number,
    truth_value,
    whole_number,
)
from whosways.runtime.processes.parallel import Progress, no_progress, worker_count
from whosways.studies.learning.agent_fit import AgentFit
from whosways.studies.learning.assessment import Assessor
from whosways.studies.learning.diagnoses import Circumstances, is_one_way
from whosways.studies.learning.evidence import (
    Updates,
    are_chained,
    distinct_updates,
    updates_to_search,
)
from whosways.studies.learning.files import NETWORK_FORMATS, partial_path
from whosways.studies.learning.joint.model import has_consensus
from whosways.studies.learning.known_edges import KnownEdges, Pairs, sources
from whosways.studies.learning.learned import LearnedNetwork
from whosways.studies.learning.learner import Learner
from whosways.studies.learning.model_check import has_enough_examples
from whosways.studies.learning.pac import pac_bound, probability
from whosways.studies.learning.rewiring import rewiring_test
from whosways.studies.learning.schedule import Schedule
from whosways.studies.learning.scores import most_common_opinions, recovery, score


def learn(
    before: object,
    after: ArrayLike | None = None,
    rule: Rule | str = MAJORITY,
    *,
    noisy: bool = False,
    certain: bool = False,
    probabilities: bool = False,
    undirected: bool = False,
    required: "nx.Graph | Pairs" = (),
    forbidden: "nx.Graph | Pairs" = (),
    candidates: "nx.Graph | Pairs | None" = None,
    max_size: int | None = None,
    max_threshold: int = 3,
    holdout: float = 0.0,
    truth: "nx.Graph | Pairs | None" = None,
    epsilon: float = 0.1,
    delta: float = 0.05,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    output: PathLike | None = None,
    progress: Progress | None = None,
    unrecorded: str = "abstains",
) -> LearnedNetwork:
    """Learn each agent's influencers, preferring small sets.

    Parameters
    ----------
    before, after
        Arrays or DataFrames with an update a row and an agent a column: ±1, and 0, NaN or a mask
        for missing. Or, alone: `Opinions`, or what `read_opinions` reads as it is, such as a file,
        a DataFrame, a trajectory with a time a row, or a list of trajectories.
    rule
        A rule, or `unknown` to try every τ and κ up to `max_threshold` for each agent.
    noisy
        Expect some outcomes to be flipped, at a rate that is not known.
    certain
        Also prove which edges are in every feasible set, and which in none.
    probabilities
        Also estimate how likely each edge is. It takes majority or another margin rule.
    undirected
        Edges work both ways, so each agent's examples tell of the others' sets too.
    required, forbidden, candidates
        Graphs, or (source, target) pairs: edges that must exist, must not, and alone may.
    holdout
        The share of the updates, taken from the end, to keep back for testing.
    truth
        A network to compare the result with. The search never sees it.
    epsilon, delta
        The error and the risk in the PAC bound.
    time_limit
        Seconds for the whole network, spent as long as anything is undecided. Without it, hard
        agents get a short try and stay `unknown`, unless `certain` asks for everything.
    workers
        Processes to use; by default, all cores. The result does not depend on it.
    output
        A file for `LearnedNetwork.save`. Ctrl-C leaves what is done in NAME-partial.json.
    unrecorded
        What a missing opinion means: the agent `abstains`, or it held `either` opinion. With the
        second, certain and excluded edges hold whatever the missing opinions were.
    """
    if output is not None:
        output = path_text(output)
        given = before if isinstance(before, list | tuple) else [before]
        files = [source for source in given if isinstance(source, str | os.PathLike)]
        check_writable(output, NETWORK_FORMATS, inputs=files)
    noisy = truth_value(noisy, "noisy")
    certain = truth_value(certain, "certain")
    probabilities = truth_value(probabilities, "probabilities")
    undirected = truth_value(undirected, "undirected")
    if noisy and certain:
        raise InputError(
            "certain edges are those of exact fits: ask for certain or noisy, not both"
        )
    either_opinion = one_of(unrecorded, "unrecorded", ("abstains", "either")) == "either"
    if either_opinion and (noisy or probabilities):
        other = "noisy" if noisy else "probabilities"
        raise InputError(f"unrecorded either is for exact fits and proofs, so it excludes {other}")
    starts, ends, agents = _examples(before, after)
    started = now()
    deadline = deadline_after(time_limit)
    split = _training_size(len(starts), holdout)
    epsilon = probability(epsilon, "epsilon")
    delta = probability(delta, "delta")
    most = min(whole_number(max_threshold, "max_threshold"), len(agents) - 1)
    rules = rules_up_to(most) if isinstance(rule, str) and rule == "unknown" else [as_rule(rule)]
    if probabilities and not (len(rules) == 1 and isinstance(rules[0], Margin)):
        raise InputError(f"probabilities take the rule majority or margin:TAU, not {rule}")
    size = None if max_size is None else whole_number(max_size, "max_size")
    known = KnownEdges.checked(agents, required, forbidden, candidates, undirected)
    true_sets = None if truth is None else sources(truth, agents, "truth", undirected)
    recorded = Updates(starts[:split], ends[:split])
    distinct = distinct_updates(recorded.before, recorded.after, noisy)
    searched = updates_to_search(recorded.before, recorded.after, noisy) if noisy else distinct
    learner = Learner(
        searched.before,
        searched.after,
        rules,
        known,
        size,
        noisy,
        deadline,
        whole_number(seed, "seed"),
        recorded,
        either_opinion and not distinct.before.all(),
    )
    schedule = Schedule(
        learner, undirected, certain, probabilities, worker_count(workers), progress or no_progress
    )
    is_independent = not are_chained(distinct.before, distinct.after)
    is_dependent = not is_independent or has_consensus(distinct.before.T)
    try:
        schedule.run()
        schedule.assess(Assessor(learner, certain, certain or probabilities, is_dependent))
    except KeyboardInterrupt:
        if output is not None and schedule.progress.done:
            partial = partial_path(output)
            LearnedNetwork(_named(schedule.fits, agents), certain).save(partial)
            notices.warning("the agents done so far are in %s", partial)
        raise

    fits = schedule.fits
    usual = most_common_opinions(ends[:split])
    inference = schedule.guidance.inference if probabilities else None
    networks = {"truth": true_sets, "candidates": known.candidates}
    rewirings = {
        name: rewiring_test(sets, distinct.before, distinct.after, rules[0], learner.seed)
        for name, sets in networks.items()
        if sets is not None
    }
    learned = LearnedNetwork(
        _named(fits, agents),
        certain,
        training=score(fits, starts[:split], ends[:split], usual),
        held_out=score(fits, starts[split:], ends[split:], usual),
        pac=pac_bound(
            fits, known.most_candidates(), size, epsilon, delta, len(rules), is_independent
        ),
        recovery=None if true_sets is None else recovery(fits, true_sets),
        seconds=now() - started,
        true_edges=None if true_sets is None else _edges(true_sets, agents),
        _estimate=inference.to_probabilities(fits, agents) if inference else None,
        rewirings={name: test for name, test in rewirings.items() if test},
        _circumstances=Circumstances(
            noisy=noisy,
            rule_is_unknown=len(rules) > 1,
            is_thin=not has_enough_examples(len(distinct.before), known.most_candidates(), 0),
            is_one_way=is_one_way(recorded.before, recorded.after),
        ),
        _given=_edges(known.required, agents),
    )
    if output is not None:
        learned.save(output)
    return learned


def _edges(sets: list[set[int]], agents: tuple[Name, ...]) -> frozenset[tuple[Name, Name]]:
    return frozenset(
        (agents[j], agent) for agent, own in zip(agents, sets, strict=True) for j in own
    )


def _named(fits: list[AgentFit], agents: tuple[Name, ...]) -> dict[Name, AgentFit]:
    return {agent: fit.renamed(agents) for agent, fit in zip(agents, fits, strict=True)}


def _examples(before: object, after: ArrayLike | None) -> tuple[Signs, Signs, tuple[Name, ...]]:
    """The opinions before and after each update, and the agents' names."""
    if after is None:
        opinions = before if isinstance(before, Opinions) else read_opinions(before)
        starts = opinions.before
        ends = opinions.after
        agents = opinions.agents
    elif isinstance(before, Opinions | str | os.PathLike):
        raise InputError("a file or Opinions holds both before and after: pass a rule as rule=...")
    elif is_frame(before):
        starts, ends = opinion_pair(before, aligned(before, after))
        agents = agent_names(before.columns)
    else:
        starts, ends = opinion_pair(cast(ArrayLike, before), after)
        agents = agent_names(range(starts.shape[1]))
    if not agents:
        raise InputError("the opinions have no agents")
    return starts, ends, agents


def _training_size(updates: int, holdout: float) -> int:
    held = round(updates * real_number(holdout, "holdout", most=1))
    if holdout and not 0 < held < updates:
        raise InputError(
            f"holdout {holdout:g} of {updates} updates leaves one of the two parts empty"
        )
    return updates - held
