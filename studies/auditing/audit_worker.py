"""Running heuristics on one instance, and settling what each of them did."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from whosways.instances.dynamics import derived_seed
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.instances.result import Status, timed_out
from whosways.runtime.errors import CrashError, InputError, MethodError, WrongAnswerError, notices
from whosways.solvers.resolved_method import Choice
from whosways.solvers.solve import attempt, solve
from whosways.solvers.warm_up import warm_up
from whosways.studies.auditing import shrinking
from whosways.studies.auditing.findings import Finding, SetSize, Verdict
from whosways.studies.cases import Case

_VERDICTS = {
    "wrong": Verdict.FALSE_POSITIVE,
    "crash": Verdict.CRASH,
    "memout": Verdict.CRASH,
    "timeout": Verdict.UNDECIDED,
}


class _Attempt(NamedTuple):
    """Without a set there is a `cause`. Only a `claim` that it made can make `gave-up` wrong."""

    members: tuple[int, ...] | None = None
    claim: Status | None = None
    cause: str = "gave-up"
    detail: str = ""
    traceback: str | None = None


class _Truth(NamedTuple):
    feasible: bool | None
    witness: tuple[int, ...] | None
    detail: str
    proof: Certificate | None = None


class Judged(NamedTuple):
    """For each heuristic a finding, the size of its set, or just None for a set."""

    outcomes: list[Finding | SetSize | None]
    swept: int | None


@dataclass
class Judge:
    heuristics: list[Choice]
    solver: Choice
    objective: str
    time_limit: float | None
    seed: int
    certify: bool
    shrink: bool
    tie_budget: int
    max_errors: int
    warm: bool = False

    def __call__(self, job: tuple[int, Case]) -> Judged:
        index, case = job
        if not self.warm:  # or compiling would count against the first instance's time
            for heuristic in self.heuristics:
                warm_up(heuristic)
            self.warm = True
        try:
            return Judged(self._judge(index, case), case.swept)
        except (InputError, MethodError) as error:
            raise type(error)(f"{case.name}: {error}") from None

    def _judge(self, index: int, case: Case) -> list[Finding | SetSize | None]:
        seed = derived_seed(self.seed, index)
        attempts = [self._attempt(heuristic, case, seed) for heuristic in self.heuristics]
        optimum = None
        if self.objective == "smallest" and any(a.members is not None for a in attempts):
            optimum, attempts = self._optimum(case, attempts, seed)
        truth = self._truth(case, attempts, seed)
        blank = Finding(index, case.name, case.target, Verdict.UNDECIDED, seed)
        outcomes: list[Finding | SetSize | None] = []
        for heuristic, tried in zip(self.heuristics, attempts, strict=True):
            if tried.members is None:
                outcomes.append(self._finding(blank, case, heuristic, tried, truth))
            elif self.objective == "smallest":
                outcomes.append(SetSize(index, case.name, len(tried.members), optimum))
            else:
                outcomes.append(None)
        return outcomes

    def _attempt(self, heuristic: Choice, case: Case, seed: int) -> _Attempt:
        limit = self.time_limit
        try:
            result = attempt(case.instance, heuristic, self.objective, limit, seed, self.max_errors)
        except WrongAnswerError as error:
            return _Attempt(cause="wrong", detail=str(error))
        except CrashError as error:
            cause = "memout" if error.out_of_memory else "crash"
            return _Attempt(cause=cause, detail=str(error), traceback=error.details or None)
        except MethodError as error:
            return _Attempt(cause="crash", detail=str(error))
        # Under an objective, the best set so far is what a time limit is for.
        late = self.objective == "any" and limit is not None and result.seconds >= limit
        if late or timed_out(result, limit):
            detail = "the heuristic ran out of time, so it never gave up"
            return _Attempt(cause="timeout", detail=detail)
        return _Attempt(result.influencers, result.status)

    def _optimum(
        self, case: Case, attempts: list[_Attempt], seed: int
    ) -> tuple[int | None, list[_Attempt]]:
        """The proved size, and the attempts with each false claim of optimality made a fault."""
        best = solve(
            case.instance,
            self.solver,
            objective="smallest",
            max_errors=self.max_errors,
            time_limit=self.time_limit,
            seed=seed,
        )
        sets = [best.influencers, *(tried.members for tried in attempts)]
        smallest = min((members for members in sets if members is not None), key=len)
        if best.bound is None or best.bound > len(smallest):
            raise MethodError(f"{self.solver.spec} ruled out the feasible set {list(smallest)}")
        checked = []
        for tried in attempts:
            if tried.claim is Status.OPTIMAL and len(tried.members or ()) > len(smallest):
                detail = f"it says optimal, but columns {list(smallest)} are a better answer"
                tried = _Attempt(cause="wrong", detail=detail)
            checked.append(tried)
        return (best.bound if best.bound == len(smallest) else None), checked

    def _truth(self, case: Case, attempts: list[_Attempt], seed: int) -> _Truth:
        for heuristic, tried in zip(self.heuristics, attempts, strict=True):
            if tried.members is not None:
                return _Truth(True, tried.members, f"witness from {heuristic.spec}")
        result = solve(
            case.instance,
            self.solver,
            max_errors=self.max_errors,
            time_limit=self.time_limit,
            seed=seed,
            certificate=self.certify,
        )
        if result.influencers is not None:
            return _Truth(True, result.influencers, f"witness from {result.method}")
        if case.witness is not None:
            return _Truth(True, case.witness, "witness from the instance's source")
        if result.status is Status.INFEASIBLE and result.confirmed is not False:
            proof = result.certificate
            detail = f"refuted by {result.method}, {'with' if proof else 'without'} a proof"
            return _Truth(False, None, detail, proof)
        return _Truth(None, None, f"{self.solver.spec} did not decide it")

    def _finding(
        self, blank: Finding, case: Case, heuristic: Choice, tried: _Attempt, truth: _Truth
    ) -> Finding:
        """Whatever went wrong, it counts against the heuristic if a set exists."""
        finding = replace(blank, evidence=case.instance, cause=tried.cause, feasible=truth.feasible)
        if verdict := _VERDICTS.get(tried.cause):
            return replace(finding, verdict=verdict, detail=tried.detail, traceback=tried.traceback)
        finding = replace(finding, detail=truth.detail)
        if truth.feasible is False:
            return replace(finding, verdict=Verdict.TRUE_NEGATIVE, evidence=truth.proof)
        if truth.witness is None:
            return finding
        miss = FalseNegative(
            case.instance,
            heuristic.spec,
            blank.seed,
            truth.witness,
            case.name,
            source=heuristic.source,
            claimed=tried.claim is Status.INFEASIBLE,
            objective=self.objective,
            max_errors=self.max_errors,
        )
        if self.shrink:
            finding = replace(finding, shrunk=self._shrunk(miss, heuristic))
            miss = shrinking.with_tie_verdict(miss, self.tie_budget)
        if miss.claimed:
            return replace(finding, verdict=Verdict.FALSE_CLAIM, cause="wrong", evidence=miss)
        return replace(finding, verdict=Verdict.FALSE_NEGATIVE, evidence=miss)

    def _shrunk(self, miss: FalseNegative, heuristic: Choice) -> FalseNegative | None:
        try:
            shrunk = shrinking.shrink(miss, heuristic, time_limit=self.time_limit)
        except InputError as error:  # it ignores its seed, or cannot take a smaller instance
            notices.warning("%s is not shrunk: %s", miss.name, error)
            return None
        return shrinking.with_tie_verdict(shrunk, self.tie_budget)
