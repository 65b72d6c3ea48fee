"""Saving the wrong answers of a benchmark beside its database."""

import json
import sqlite3
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from whosways.formats.documents import save
from whosways.formats.output import distinct_stems, file_stem
from whosways.instances.proofs.certificate import FalseNegative
from whosways.runtime.enums import Cause
from whosways.runtime.errors import notices
from whosways.studies.bench.consistency import ConsistencyChecker
from whosways.studies.bench.database import StoredInstance
from whosways.studies.bench.reference import stored_facts
from whosways.studies.bench.runs import Run


@dataclass
class WrongAnswers:
    """Collects the wrong answers of a benchmark. `found` has the first one for each instance."""

    database: sqlite3.Connection
    path: Path
    checker: ConsistencyChecker
    found: dict[int, str] = field(default_factory=dict)

    def review(self, runs: list[Run]) -> None:
        """Check stored runs against all that is known now."""
        for facts in stored_facts(self.database):
            self.checker.add_facts(facts)
        for run in runs:
            self.check(run)

    def check(self, run: Run) -> None:
        objection = self.checker.objection(run)
        if objection is None or run.instance in self.found:
            return
        file = self._file("disagreement", run.instance)
        save(StoredInstance.fetch(self.database, run.instance).instance(), file)
        self.found[run.instance] = f"{file}: {objection}"
        notices.error("WRONG ANSWER on %s", self.found[run.instance])

    def save_false_claims(self, runs: list[Run]) -> None:
        """Save each false claim of infeasibility with a witness, for `verify` and `shrink`.

        If a method made it with several seeds, the first of them is saved.
        """
        witnesses = {facts.instance: facts.witness for facts in stored_facts(self.database)}
        witnesses |= {run.instance: run.influencers for run in runs if run.errors == 0}
        sources = dict(self.database.execute("SELECT name, source FROM method_versions"))
        methods = [name for (name,) in self.database.execute("SELECT name FROM methods")]
        claims = {(r.instance, r.method): r for r in reversed(runs) if r.status == "infeasible"}
        stems = dict(zip(methods, distinct_stems(methods), strict=True))
        for run in claims.values():
            if (witness := witnesses.get(run.instance)) is None:
                continue
            claim = FalseNegative(
                StoredInstance.fetch(self.database, run.instance).instance(),
                run.method,
                run.seed,
                tuple(json.loads(witness)),
                self._name(run.instance),
                source=sources.get(run.method),
                claimed=True,
                objective=self.checker.objective,
            )
            save(claim, self._file(f"false-claim-{stems[run.method]}", run.instance))

    def _name(self, instance: int) -> str:
        query = "SELECT name FROM instances WHERE id = ?"
        return str(self.database.execute(query, [instance]).fetchone()[0])

    def _file(self, kind: str, instance: int) -> Path:
        stem = file_stem(self._name(instance))
        return self.path.with_name(f"{self.path.stem}-{kind}-{instance}-{stem}.json")


def warn_of_failures(runs: list[Run]) -> None:
    """A method that fails on every run would otherwise pass unnoticed until the report."""
    failed = [run for run in runs if run.status in (Cause.CRASH, Cause.UNSUPPORTED)]
    examples = {(run.method, run.status): run.detail for run in reversed(failed)}
    for (method, status), count in Counter((run.method, run.status) for run in failed).items():
        notices.warning("%s: %s in %d runs: %s", method, status, count, examples[method, status])
