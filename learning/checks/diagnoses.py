"""Plain reasons not to trust a learned network, each under the name of its cause."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from whosways.instances.arrays import Signs
from whosways.instances.instance import Name
from whosways.learning.agent_fit import AgentFit, FitStatus, Misfit
from whosways.learning.checks.association import PLAIN_INFLUENCE, Association
from whosways.learning.checks.scores import Score
from whosways.learning.checks.sign_check import SignAdvice

_MOST_NAMED = 10
#: So many changes, all in one direction, are no accident.
_LEAST_ONE_WAY_CHANGES = 8
_MISFITS = {
    Misfit.CHANCE: "no set predicts them better than chance",
    Misfit.TOO_MANY_ERRORS: "they err far more often than the others",
    Misfit.PATTERNED_ERRORS: "their errors follow the opinions, as noise would not",
}


@dataclass(frozen=True)
class Circumstances:
    """What the warnings must know of the data and of the question.

    Attributes
    ----------
    is_thin
        Whether there are too few distinct updates to judge the model by its predictions.
    is_one_way
        Whether all changes go towards the same opinion.
    sign_advice
        The kinds of influence that fit better than the one that was asked for.
    takes_either
        Whether the question may be asked with `unrecorded` either.
    association
        Whether the data shows any influence.
    """

    noisy: bool = False
    rule_is_unknown: bool = False
    is_thin: bool = False
    is_one_way: bool = False
    sign_advice: SignAdvice | None = None
    takes_either: bool = True
    association: Association = PLAIN_INFLUENCE


def is_one_way(before: Signs, after: Signs) -> bool:
    changes = after[before * after < 0]
    return len(changes) >= _LEAST_ONE_WAY_CHANGES and len(np.unique(changes)) == 1


def diagnoses(
    fits: Mapping[Name, AgentFit],
    training: Score | None,
    held_out: Score | None,
    weak_edges: list[tuple[Name, Name]],
    circumstances: Circumstances,
) -> dict[str, str]:
    found = dict(_of_agents(fits, circumstances))
    # Signs can also fit an agent's mere preference for one opinion, which is no influence.
    fits_a_preference = circumstances.noisy and circumstances.association.may_be_chance
    if (advice := circumstances.sign_advice) and not fits_a_preference:
        verdict = "the failing agents far better than its extra freedom explains"
        if not advice.is_clear:
            verdict = "the failing agents, though with so few updates its extra freedom may be why"
        found["signs" if advice.is_clear else "perhaps-signs"] = (
            f"influence with signs fits {verdict}: try --influence {' or '.join(advice.kinds)}"
        )

    test = held_out or training
    if test and not test.beats_trivial:
        is_ahead = test.error < min(test.never_changes, test.most_common)
        blames_the_model = any(fit.status == FitStatus.INFEASIBLE for fit in fits.values())
        if blames_the_model or not circumstances.is_thin:
            where = "held-out updates" if held_out else "very updates that it was learned from"
            verdict = "is not clearly better" if is_ahead else "does no better"
            found["trivial"] = f"the network {verdict} than a trivial predictor on the {where}"
        else:
            found["trivial"] = (
                "the data is too thin to tell whether the network beats a trivial predictor"
            )
    if circumstances.is_one_way:
        found["one-way"] = (
            "every change goes towards the same opinion, as in adoption data. The rule lets "
            "opinions go both ways, so an edge may only show who changed just before"
        )
    if weak_edges:
        edges = _listed(f"{source} -> {target}" for source, target in weak_edges)
        found["weak-edges"] = (
            f"{len(weak_edges):,} certain or likely edges rest on at most two updates: {edges}"
        )
    if (association := circumstances.association).may_be_chance:
        found["no-influence"] = (
            "no influence was found: agents who ignore each other give such data too "
            f"(p = {association.p_value:.2f}), so any edge may be chance"
        )
    elif association.may_be_common_cause:
        found["no-influence"] = (
            "no influence was found beyond what a common trend or outside cause would give: the "
            "agents move together, but nobody clearly follows anyone in particular"
        )
    return found


def _of_agents(
    fits: Mapping[Name, AgentFit], circumstances: Circumstances
) -> Iterator[tuple[str, str]]:
    def some(agents: list[Name]) -> str:
        return f"{len(agents):,} of {len(fits):,} agents"

    if agents := [agent for agent, fit in fits.items() if fit.status == FitStatus.INFEASIBLE]:
        flags = ["--noisy"] * (not circumstances.noisy)
        flags += ["--rule unknown"] * (not circumstances.rule_is_unknown)
        advice = f". Try {', or '.join(flags)}" if flags else ""
        cause = "no set explains all their examples"
        if len(agents) < len(fits):
            cause += ", which puts the others' sets in doubt too"
        yield "infeasible", f"the model does not fit {some(agents)}: {cause}{advice}"
    for misfit, cause in _MISFITS.items():
        if agents := [agent for agent, fit in fits.items() if fit.misfit == misfit]:
            yield (
                str(misfit),
                f"the model does not fit {some(agents)}, as {cause}: {_listed(agents)}",
            )
    if agents := [agent for agent, fit in fits.items() if fit.status == FitStatus.UNKNOWN]:
        advice = "give more time with --time-limit" + (
            "" if circumstances.noisy else ", or try --noisy"
        )
        yield "undecided", f"{some(agents)} are undecided: {advice}"
    unclear = {
        agent: fit
        for agent, fit in fits.items()
        if fit.influencers is not None and not (fit.identified or fit.misfit)
    }
    if agents := [agent for agent, fit in unclear.items() if fit.unknown and not fit.open]:
        yield "unproved", f"time ran out before the sets of {some(agents)} were proved or refuted"
    if agents := [agent for agent, fit in unclear.items() if fit.open or not fit.unknown]:
        has_errors = any(fit.errors for fit in fits.values())
        fault = "too thin or too noisy" if has_errors else "too thin"
        yield (
            "thin",
            f"the data is {fault} to identify the influencers of {some(agents)}: "
            "other sets may fit as well",
        )
    if agents := [agent for agent, fit in fits.items() if fit.rests_on_abstention]:
        advice = " See --unrecorded either" if circumstances.takes_either else ""
        yield (
            "unrecorded",
            f"what is claimed of {some(agents)} takes missing opinions for abstentions, and may be "
            f"false if they were only unrecorded: {_listed(agents)}.{advice}".rstrip("."),
        )


def _listed(items: Iterable[object]) -> str:
    texts = list(map(str, items))
    more = f" and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else ""
    return ", ".join(texts[:_MOST_NAMED]) + more
