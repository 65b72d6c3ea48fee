"""`learn`: from opinions to a network."""

import os
from functools import partial
from typing import cast

from numpy.typing import ArrayLike

from whosways.formats.opinions.files import check_orientation, read_opinions
from whosways.formats.output import check_writable
from whosways.formats.paths import PathLike, path_text
from whosways.instances.arrays import Signs, aligned, is_frame, opinion_pair
from whosways.instances.dynamics import Opinions
from whosways.instances.influence import Influence
from whosways.instances.instance import Name, agent_names
from whosways.instances.rules import MAJORITY, Margin, Rule, as_rule, rules_up_to
from whosways.learning.agent_fit import AgentFit, with_signs_apart
from whosways.learning.checks.assessment import Assessor
from whosways.learning.checks.diagnoses import Circumstances, is_one_way
from whosways.learning.checks.model_check import has_enough_examples
from whosways.learning.checks.pac import pac_bound, probability
from whosways.learning.checks.rewiring import rewiring_test
from whosways.learning.checks.scores import most_common_opinions, recovery, score
from whosways.learning.checks.sign_check import sign_advice
from whosways.learning.evidence import (
    Updates,
    are_chained,
    distinct_updates,
    updates_to_search,
)
from whosways.learning.joint.model import has_consensus
from whosways.learning.known_edges import KnownEdges, Pairs, sources
from whosways.learning.options import LearnOptions
from whosways.learning.output.files import NETWORK_FORMATS, partial_path
from whosways.learning.output.learned import LearnedNetwork
from whosways.learning.search import counting
from whosways.learning.search.control_runs import control_of
from whosways.learning.search.learner import Learner
from whosways.learning.search.schedule import Schedule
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
    influence: str = "positive",
    count: bool = False,
    surrogates: int | None = None,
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
    max_threshold
        The highest τ and κ to try for an `unknown` rule.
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
    influence
        `positive`; or `signed` or `boolean`, under which each edge has a sign. A given edge may
        then have a third entry, or a `sign`. Without one it has either sign, or in `truth` +1.
    count
        Also count the sets that fit each agent, and the networks. That gets the rest of the time
        limit, or else a minute.
    surrogates
        How often to repeat the learning on data without links, as a control. Each repeat gets the
        time limit anew. By default a sample of the agents is learned once, where that is cheap.

    Examples
    --------
    >>> network = ws.network("florentine")
    >>> ws.learn(ws.simulate(network, 200), truth=network).recovery.f1
    1.0
    """
    if output is not None:
        output = path_text(output)
        given = before if isinstance(before, list | tuple) else [before]
        files = [source for source in given if isinstance(source, str | os.PathLike)]
        check_writable(output, NETWORK_FORMATS, inputs=files)
    kind = Influence.checked(influence)
    options = LearnOptions(
        noisy=truth_value(noisy, "noisy"),
        certain=truth_value(certain, "certain"),
        probabilities=truth_value(probabilities, "probabilities"),
        undirected=truth_value(undirected, "undirected"),
        count=truth_value(count, "count"),
        rule_unknown=isinstance(rule, str) and rule == "unknown",
        unrecorded_either=one_of(unrecorded, "unrecorded", ("abstains", "either")) == "either",
        influence=kind,
    )

    starts, ends, agents = _examples(before, after, {"truth": truth, "candidates": candidates})
    started = now()
    deadline = deadline_after(time_limit)
    split = _training_size(len(starts), holdout)
    epsilon = probability(epsilon, "epsilon")
    delta = probability(delta, "delta")
    most = min(whole_number(max_threshold, "max_threshold"), len(agents) - 1)
    rules = rules_up_to(most) if options.rule_unknown else [as_rule(rule)]
    if options.rule_unknown and kind.has_signs:
        rules = [each for each in rules if isinstance(each, Margin)]
    Influence.checked(kind, rules)
    if probabilities and not (len(rules) == 1 and isinstance(rules[0], Margin)):
        raise InputError(f"probabilities take the rule majority or margin:TAU, not {rule}")
    size = None if max_size is None else whole_number(max_size, "max_size")
    repeats = None if surrogates is None else whole_number(surrogates, "surrogates", most=10**4)
    known = KnownEdges.checked(agents, required, forbidden, candidates, undirected, kind)
    true_sets = None
    if truth is not None:
        true_sets = sources(truth, agents, "truth", undirected, influence=kind, default_signs=(1,))
    recorded = Updates(starts[:split], ends[:split])
    distinct = distinct_updates(recorded.before, recorded.after, noisy, kind.is_symmetric)
    searched = distinct
    if noisy:
        searched = updates_to_search(recorded.before, recorded.after, noisy, kind.is_symmetric)

    learner = Learner(
        searched.before,
        searched.after,
        rules,
        known,
        size,
        options.noisy,
        deadline,
        whole_number(seed, "seed"),
        recorded,
        options.unrecorded_either and not distinct.before.all(),
    )
    schedule = Schedule(learner, options, worker_count(workers), progress or no_progress)
    is_independent = not are_chained(distinct.before, distinct.after)
    is_dependent = not is_independent or has_consensus(distinct.before.T)
    try:
        schedule.run()
        wants_support = options.certain or options.probabilities
        schedule.assess(Assessor(learner, options.certain, wants_support, is_dependent))
        if count:
            count_deadline = now() + counting.DEFAULT_SECONDS if time_limit is None else deadline
            schedule.fits = counting.counted(
                learner, schedule.fits, count_deadline, schedule.workers
            )
        inference = schedule.guidance.inference if probabilities else None
        estimate = inference.to_probabilities(schedule.fits, agents) if inference else None
        control = control_of(schedule, repeats, time_limit)
    except KeyboardInterrupt:
        if output is not None and schedule.progress.done:
            kept = partial_path(output)
            unfinished = _named(schedule.fits, agents, kind)
            LearnedNetwork(unfinished, options.certain, influence=kind).save(kept)
            notices.warning("the agents done so far are in %s", kept)
        raise

    fits = schedule.fits
    usual = most_common_opinions(ends[:split])
    networks = {"truth": true_sets, "candidates": known.candidates}
    rewirings = {
        name: rewiring_test(sets, distinct.before, distinct.after, rules[0], learner.seed, kind)
        for name, sets in networks.items()
        if sets is not None
    }
    learned = LearnedNetwork(
        _named(fits, agents, kind),
        options.certain,
        training=score(fits, starts[:split], ends[:split], usual, kind),
        held_out=score(fits, starts[split:], ends[split:], usual, kind),
        pac=pac_bound(
            fits, known.most_candidates(), size, epsilon, delta, len(rules), is_independent
        ),
        recovery=None if true_sets is None else recovery(fits, true_sets),
        seconds=now() - started,
        true_edges=None if true_sets is None else _edges(true_sets, agents),
        _estimate=estimate,
        rewirings={name: test for name, test in rewirings.items() if test},
        _circumstances=Circumstances(
            noisy=options.noisy,
            rule_is_unknown=len(rules) > 1,
            is_thin=not has_enough_examples(len(distinct.before), known.most_candidates(), 0),
            is_one_way=is_one_way(recorded.before, recorded.after),
            sign_advice=sign_advice(learner, fits),
            takes_either=not (noisy or probabilities or kind.has_signs),
            association=schedule.association,
        ),
        control=control,
        _given=_edges(known.required, agents) | _edges(known.either_sign, agents),
        influence=kind,
        _true_inhibitors=_edges(true_sets or [], agents, least_source=len(agents)),
    )
    if output is not None:
        learned.save(output)
    return learned


def _edges(
    sets: list[set[int]], agents: tuple[Name, ...], least_source: int = 0
) -> frozenset[tuple[Name, Name]]:
    return frozenset(
        (agents[j % len(agents)], agents[target])
        for target, own in enumerate(sets)
        for j in own
        if j >= least_source
    )


def _named(
    fits: list[AgentFit], agents: tuple[Name, ...], influence: Influence
) -> dict[Name, AgentFit]:
    if influence.has_signs:
        fits = [with_signs_apart(fit, len(agents)) for fit in fits]
    return {agent: fit.renamed(agents) for agent, fit in zip(agents, fits, strict=True)}


def _examples(
    before: object, after: ArrayLike | None, networks: "dict[str, nx.Graph | Pairs | None]"
) -> tuple[Signs, Signs, tuple[Name, ...]]:
    """The opinions before and after each update, and the agents' names."""
    if after is None:
        opinions = before if isinstance(before, Opinions) else read_opinions(before)
        for what, network in networks.items():
            if opinions is not before and network is not None and isinstance(network, nx.Graph):
                check_orientation(partial(read_opinions, before), opinions, network, what)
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
