"""Checking a benchmark's database, without running any of its methods.

Every set goes to the checker. Every claim that no set exists, or no better one, is proved again,
and that proof goes to the proof checker. Times, statistics and runs without an answer need a new
run.
"""

import json
import math
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from whosways.formats.paths import PathLike
from whosways.instances.checker import (
    UNCONSTRAINED,
    Constraints,
    Objective,
    as_objective,
    wrong_examples,
)
from whosways.instances.instance import Instance, column_set
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.enums import Cause
from whosways.runtime.errors import InputError, excerpt, real_number
from whosways.runtime.processes.parallel import Progress, map_unordered
from whosways.solvers.cross_check import CROSS_CHECK_SECONDS
from whosways.solvers.solve import solve
from whosways.studies.bench import database as db
from whosways.studies.bench.catalogue import is_as_catalogued
from whosways.studies.bench.reference import Facts, stored_facts
from whosways.studies.bench.runs import RUN_COLUMNS, Run
from whosways.studies.verify.verification import Verification

_INSTANCES = """
SELECT id, source, name, parameters FROM instances LEFT JOIN instance_facts ON instance = id"""
_STRAYS = """
SELECT count(*) FROM runs
WHERE instance NOT IN (SELECT id FROM instances) OR method NOT IN (SELECT name FROM methods)"""
# So few instances are checked here before any worker process would have started.
_FEW_INSTANCES = 8


class _Job(NamedTuple):
    """An instance, with all that the database says of it."""

    source: str
    name: str
    parameters: str | None
    stored: db.StoredInstance
    facts: Facts
    runs: list[Run]


class _Claim(NamedTuple):
    """Somebody's word that no set is within these limits."""

    limits: list[Constraints]
    sentence: str


class _Tally(Enum):
    SET = auto()
    PROVED_CLAIM = auto()
    OPEN_CLAIM = auto()
    NO_ANSWER = auto()
    UNMATCHED_INSTANCE = auto()


class _Outcome(NamedTuple):
    tallies: Counter[_Tally]
    objections: list[str]


def check_runs(
    path: PathLike, time_limit: float | None, workers: int | None, progress: Progress | None
) -> Verification:
    """`time_limit` is for each proof. By default it is the benchmark's, and at least 10 s."""
    with db.connect(path) as database, db.wrap_corruption_errors(path):
        settings = db.stored_settings(database)
        objective = as_objective(settings["objective"])
        own_limit = max(real_number(settings["time_limit"], "time_limit"), CROSS_CHECK_SECONDS)
        jobs = list(_jobs(database))
        (strays,) = database.execute(_STRAYS).fetchone()
    if not any(job.runs for job in jobs):
        raise InputError(f"{path}: holds no results yet")
    checker = _InstanceChecker(objective, own_limit if time_limit is None else time_limit)
    tallies = Counter[_Tally]()
    faults = [[f"{strays:,} runs are of no instance, or of no method"]] if strays else []
    workers = 1 if len(jobs) <= _FEW_INSTANCES else workers
    with closing(map_unordered(checker, jobs, workers)) as outcomes:
        for done, outcome in enumerate(outcomes, 1):
            tallies += outcome.tallies
            faults.append(outcome.objections)
            if progress:
                progress(done, len(jobs))
    objections = list(chain.from_iterable(sorted(faults)))
    return _verification(len(jobs), tallies, objections, checker.time_limit)


def _verification(
    instances: int, tallies: Counter[_Tally], objections: list[str], time_limit: float
) -> Verification:
    checked = (
        f"on {instances:,} instances, {tallies[_Tally.SET]:,} sets pass the checker, and "
        f"{tallies[_Tally.PROVED_CLAIM]:,} claims of infeasibility or of a bound "
        "have a checked proof"
    )
    unchecked = []
    if count := tallies[_Tally.OPEN_CLAIM]:
        unchecked.append(
            f"{count:,} claims that got no proof in {time_limit:g} s (see --time-limit)"
        )
    if count := tallies[_Tally.UNMATCHED_INSTANCE]:
        unchecked.append(f"whether {count:,} instances are those of their networks' files")
    is_confirmed = not unchecked
    if count := tallies[_Tally.NO_ANSWER]:
        unchecked.append(f"{count:,} runs without an answer")
    unchecked.append("times and statistics, which need `whosways bench`")
    message = f"{checked}; not checked: {', '.join(unchecked)}"
    if objections:
        more = f" (and {len(objections) - 1:,} more faults)" if len(objections) > 1 else ""
        return Verification(False, f"{objections[0]}{more}; {message}")
    return Verification(True if is_confirmed else None, message)


def _jobs(database: sqlite3.Connection) -> Iterator[_Job]:
    runs: dict[int, list[Run]] = {}
    for row in database.execute(f"SELECT {', '.join(RUN_COLUMNS)} FROM runs"):
        runs.setdefault(row[0], []).append(Run(*row))
    facts = {each.instance: each for each in stored_facts(database)}
    for number, source, name, parameters in database.execute(_INSTANCES).fetchall():
        stored = db.StoredInstance.fetch(database, number)
        yield _Job(source, name, parameters, stored, facts[number], runs.get(number, []))


@dataclass(frozen=True)
class _InstanceChecker:
    objective: Objective
    time_limit: float

    def __call__(self, job: _Job) -> _Outcome:
        outcome = _Outcome(Counter(), [])
        try:
            self._check(job, outcome)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            # SQLite has no strict types, so a damaged value shows only when it is used.
            outcome.objections.append(f"it is damaged: {excerpt(str(error), 200)}")
        return outcome._replace(objections=[f"{job.name}: {each}" for each in outcome.objections])

    def _check(self, job: _Job, outcome: _Outcome) -> None:
        instance = job.stored.instance()
        is_intact = is_as_catalogued(job.source, job.parameters, job.stored, self.time_limit)
        if is_intact is None:
            outcome.tallies[_Tally.UNMATCHED_INSTANCE] += 1
        elif not is_intact:
            outcome.objections.append("it is not the instance that was stored under that name")
        claims = list(self._known_claims(instance, job, outcome))
        for run in job.runs:
            who = f"{run.method} with seed {run.seed}"
            if objection := self._objection_to(run, instance):
                outcome.objections.append(f"{who} {objection}")
                continue
            outcome.tallies[_Tally.SET] += run.influencers is not None
            outcome.tallies[_Tally.NO_ANSWER] += run.status in (Status.UNKNOWN, *Cause)
            claims += self._claims_of(run, instance, who)
        self._prove(instance, claims, outcome)

    def _known_claims(self, instance: Instance, job: _Job, outcome: _Outcome) -> Iterator[_Claim]:
        """What the generator or the reference solver said."""
        facts = job.facts
        if facts.witness is not None:
            if wrong_examples(instance, _members(instance, facts.witness)):
                outcome.objections.append("its witness is no answer")
            elif facts.known != Status.FEASIBLE:
                outcome.objections.append(f"it has a witness, but is stored as {facts.known}")
        elif facts.known == Status.FEASIBLE and all(run.errors != 0 for run in job.runs):
            status = solve(instance, time_limit=self.time_limit).status
            outcome.tallies[_Tally.OPEN_CLAIM] += status is Status.UNKNOWN
            if status is Status.INFEASIBLE:
                outcome.objections.append("it is stored as feasible, but no set exists")
        if facts.known == Status.INFEASIBLE:
            yield _Claim([UNCONSTRAINED], "it is stored as infeasible")
        if facts.optimum:
            yield _Claim([self._below(facts.optimum)], f"its optimum is stored as {facts.optimum}")

    def _objection_to(self, run: Run, instance: Instance) -> str | None:
        """What is wrong with a run's own columns."""
        if run.status not in (*Status, *Cause):
            return f"has the status {excerpt(run.status)}"
        if not run.seconds >= 0:
            return f"took {run.seconds} s"
        if (run.status in (Status.FEASIBLE, Status.OPTIMAL)) != (run.influencers is not None):
            return f"is {run.status}, but has {'no' if run.influencers is None else 'a'} set"
        if run.influencers is None:
            return None
        members = _members(instance, run.influencers)
        errors = len(wrong_examples(instance, members))
        if errors and self.objective != Objective.FEWEST_ERRORS:
            return f"has a set that fails to explain {errors} of the examples"
        if (run.size, run.errors) != (len(members), errors):
            stated = f"size {run.size} and {run.errors} errors"
            return f"has a set of size {len(members)} with {errors} errors, not {stated}"
        return None

    def _claims_of(self, run: Run, instance: Instance, who: str) -> Iterator[_Claim]:
        allowed = instance.num_examples if self.objective == Objective.FEWEST_ERRORS else 0
        limits = replace(UNCONSTRAINED, max_errors=allowed)
        obligations = []
        if run.status == Status.INFEASIBLE:
            obligations = [limits]
        elif run.status == Status.OPTIMAL:
            members = _members(instance, str(run.influencers))
            obligations = Certificate(instance, limits, self.objective, members).obligations()
        if run.bound and self._below(run.bound) not in obligations:
            yield _Claim([self._below(run.bound)], f"{who} has the lower bound {run.bound}")
        if obligations:
            yield _Claim(obligations, f"{who} says {run.status}")

    def _below(self, bound: int) -> Constraints:
        if self.objective == Objective.FEWEST_ERRORS:
            return replace(UNCONSTRAINED, max_errors=bound - 1)
        return replace(UNCONSTRAINED, max_size=bound - 1)

    def _prove(self, instance: Instance, claims: list[_Claim], outcome: _Outcome) -> None:
        """The strongest claims go first, since their proofs cover the weaker ones."""
        proved: list[Constraints] = []
        counterexamples = {}
        for limits in sorted(
            {each for c in claims for each in c.limits}, key=_extent, reverse=True
        ):
            if any(_covers(each, limits) for each in proved):
                continue
            result = solve(instance, time_limit=self.time_limit, certificate=True, **asdict(limits))
            if result.influencers is not None:
                counterexamples[limits] = list(result.influencers)
            elif result.certificate and not result.certificate.objection():
                proved.append(limits)
        for claim in claims:
            if found := [counterexamples[each] for each in claim.limits if each in counterexamples]:
                refutation = f"the set {excerpt(found[0], 200)} refutes that"
                outcome.objections.append(f"{claim.sentence}, but {refutation}")
            elif all(any(_covers(each, limits) for each in proved) for limits in claim.limits):
                outcome.tallies[_Tally.PROVED_CLAIM] += 1
            else:
                outcome.tallies[_Tally.OPEN_CLAIM] += 1


def _members(instance: Instance, text: str) -> tuple[int, ...]:
    return column_set(instance, json.loads(text), "a set")


def _extent(limits: Constraints) -> tuple[int, float]:
    return limits.max_errors, math.inf if limits.max_size is None else limits.max_size


def _covers(wider: Constraints, narrower: Constraints) -> bool:
    return all(a >= b for a, b in zip(_extent(wider), _extent(narrower), strict=True))
