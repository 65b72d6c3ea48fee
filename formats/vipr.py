"""A certificate in VIPR 1.0, the format in which exact integer programming proves its results.

The problem has the checker's rows and variables, and one more integer h with 0 ≤ Σx − 2h ≤ 1.
That excludes no set, and lets a proof split on the parity of the size.
"""

import shutil
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import IO, NamedTuple

import numpy as np

from whosways.formats.output import replacing
from whosways.formats.paths import PathLike
from whosways.instances.arrays import Ints
from whosways.instances.checker import unexplained
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.proofs.proof_checker import Proof, inequalities
from whosways.runtime.errors import InputError


class _Known(NamedTuple):
    """That `row @ x >= need`. With a `sign` of −1, the file states it negated, as ≤."""

    number: int
    row: Ints
    need: int
    sign: int = 1


_Terms = list[tuple[_Known, int]]


@dataclass
class _Case:
    rows: list[_Known]
    lower: list[_Known]  # x ≥ its lowest value, for each 0/1 variable
    upper: list[_Known]  # and −x ≥ minus its highest

    def copy(self) -> "_Case":
        return _Case(list(self.rows), list(self.lower), list(self.upper))

    def ends(self) -> tuple[Ints, Ints]:
        """Each variable's lowest and highest value; for h, which is never bounded, 0."""
        low = [k.need for k in self.lower]
        high = [-k.need for k in self.upper]
        return np.array([*low, 0], np.int64), np.array([*high, 0], np.int64)


@dataclass
class _Split:
    """Two assumptions, the case of the second, and once it is known, how the first one ended."""

    first: _Known
    second: _Known
    case: _Case
    result: _Known | None = None


def write_vipr(certificate: Certificate, path: PathLike) -> None:
    if objection := certificate.objection():
        raise InputError(f"the certificate is not valid, so it is not exported: {objection}")
    with replacing(path) as file, tempfile.TemporaryFile("w+", encoding="ascii") as body:
        translation = _Translation(certificate, file)
        stated = translation.count
        translation.file = body
        translation.prove()
        file.write(f"DER {translation.count - stated}\n")
        body.seek(0)
        shutil.copyfileobj(body, file)


def _sparse(row: Ints) -> str:
    places = np.flatnonzero(row)
    return " ".join(map(str, [len(places), *np.c_[places, row[places]].ravel().tolist()]))


class _Translation:
    """Writes the problem and the claim at once, and the derivation on `prove`."""

    def __init__(self, certificate: Certificate, file: IO[str]) -> None:
        self.certificate = certificate
        self.file = file
        self.count = 0
        instance = certificate.instance
        limits = certificate.constraints
        rows, needs = inequalities(instance, limits)
        self.n = instance.num_candidates
        self.m = instance.num_examples
        width = rows.shape[1]
        rows = np.c_[rows, np.zeros(len(rows), np.int64)]
        self.size = -rows[-2]
        self.errors = -rows[-1]
        self.nothing = 0 * rows[-1]
        self.odd = self.size - 2 * self._unit(width)
        weights = {"smallest": (0, 1), "fewest-errors": (self.n + 1, 1)}  # as `solve` ranks sets
        per_error, per_member = weights.get(certificate.claim, (0, 0))
        self.objective = per_error * self.errors + per_member * self.size

        names = [*(f"x{j}" for j in range(self.n)), *(f"e{k}" for k in range(width - self.n)), "h"]
        file.write(
            f"% whosways: {certificate.claim}, under {instance.rule}. xJ: column J is in the set.\n"
            "% eK: example K may stay unexplained. h: half the size of the set, rounded down.\n"
            f"VER 1.0\nVAR {len(names)}\n{' '.join(names)}\n"
            f"INT {len(names)}\n{' '.join(map(str, range(len(names))))}\n"
            f"OBJ min\n{_sparse(self.objective)}\nCON {2 * width + len(rows) + 2} {2 * width}\n"
        )
        lower = []
        upper = []
        for j in range(width):
            unit = self._unit(j)
            low = j in limits.required
            high = j not in limits.forbidden
            lower.append(self._write(f"{names[j]}_low", unit, int(low)))
            upper.append(self._write(f"{names[j]}_high", -unit, -int(high), sign=-1))
        labels = [*(f"example{k}" for k in range(self.m)), "size", "errors"]
        known = [self._write(*each) for each in zip(labels, rows, needs.tolist(), strict=True)]
        self.root = _Case(known, lower, upper)
        self.half = self._write("h_low", self.odd, 0), self._write("h_high", -self.odd, -1)
        self._write_claim()

    def _unit(self, j: int) -> Ints:
        unit: Ints = np.eye(1, len(self.nothing), j, np.int64)[0]
        return unit

    def _write_claim(self) -> None:
        instance = self.certificate.instance
        witness = self.certificate.witness
        if witness is None:
            self.file.write("RTP infeas\nSOL 0\n")
            return
        point = self.nothing.copy()
        point[[*witness, *(self.n + k for k in unexplained(instance, witness))]] = 1
        point[-1], value = len(witness) // 2, int(point @ self.objective)
        proved = self.certificate.claim != "feasible" and self.objective.any()
        self.file.write(f"RTP range {value if proved else '-inf'} {value}\n")
        self.file.write(f"SOL 1\nwitness {_sparse(point)}\n")

    def _write(self, name: str, row: Ints, need: int, why: str = "", sign: int = 1) -> _Known:
        terms = "OBJ" if row is self.objective else _sparse(sign * row)
        reason = f" {{ {why} }} -1" if why else ""
        head = f"{name or f'c{self.count}'} {'G' if sign > 0 else 'L'} {sign * need}"
        self.file.write(f"{head} {terms}{reason}\n")
        self.count += 1
        return _Known(self.count - 1, row, need, sign)

    def _assume(self, row: Ints, most: int) -> tuple[_Known, _Known]:
        """That `row @ x` is at most this, and that it is more."""
        return self._write("", -row, -most, "asm", -1), self._write("", row, most + 1, "asm")

    def _join(self, first: _Known, second: _Known, results: tuple[_Known, _Known]) -> _Known:
        """What holds in both cases. A contradiction in one leaves what the other shows."""
        numbers = (results[0].number, first.number, results[1].number, second.number)
        shown = [known for known in results if known.row.any()] or list(results)
        need = min(known.need for known in shown)
        return self._write("", shown[0].row, need, "uns " + " ".join(map(str, numbers)))

    def _derive(self, case: _Case, terms: _Terms, row: Ints, divisor: int = 1) -> _Known:
        """Add bounds to a sum until it is `divisor` times this row, and divide."""
        gaps = divisor * row - self._total(terms)
        for j in np.flatnonzero(gaps).tolist():
            terms = [*terms, ((case.lower if gaps[j] > 0 else case.upper)[j], abs(int(gaps[j])))]
        weights: dict[int, int] = {}
        for known, weight in terms:
            weights[known.number] = weights.get(known.number, 0) + known.sign * weight
        pairs = [
            f"{k} {Fraction(w, divisor) if divisor > 1 else w}" for k, w in weights.items() if w
        ]
        need = -(-sum(known.need * weight for known, weight in terms) // divisor)
        kind = "rnd" if divisor > 1 else "lin"
        return self._write("", row, need, f"{kind} {len(pairs)} {' '.join(pairs)}")

    def _total(self, terms: _Terms) -> Ints:
        return sum((weight * known.row for known, weight in terms), self.nothing)

    def prove(self) -> None:
        certificate = self.certificate
        proofs = list(self.certificate.refutations)
        if certificate.witness is None:
            self._refute(self.root, proofs[0])
        elif certificate.claim == "smallest" and self.objective.any():
            self._no_smaller(self.root, [], proofs)
        elif certificate.claim == "fewest-errors" and self.objective.any():
            errors = len(unexplained(certificate.instance, certificate.witness))
            as_few, more = self._assume(self.errors, errors)
            fewer, as_many = self._assume(self.errors, errors - 1)
            if errors:
                none = self._refute(self._with_errors(fewer), proofs.pop(0))
            else:
                none = self._derive(self.root, [(fewer, 1)], self.nothing)
            tied = self._no_smaller(self._with_errors(as_few), [(as_many, self.n + 1)], proofs)
            tied = self._join(fewer, as_many, (none, tied))
            worse = self._derive(self.root, [(more, self.n + 1)], self.objective)
            self._join(as_few, more, (tied, worse))

    def _with_errors(self, limit: _Known) -> _Case:
        """If none are allowed, the checker has no excuses, and here they are fixed at 0."""
        case = replace(self.root, rows=[*self.root.rows[:-1], limit]).copy()
        for j in range(self.n, len(case.upper)) if not limit.need else ():
            case.upper[j] = self._derive(self.root, [(limit, 1)], -self._unit(j))
        return case

    def _no_smaller(self, case: _Case, terms: _Terms, proofs: list[Proof]) -> _Known:
        """That the objective is at least the witness's, given the terms for its errors."""
        if not self.certificate.witness:
            return self._derive(case, terms, self.objective)
        smaller, as_large = self._assume(self.size, len(self.certificate.witness) - 1)
        bound = self._derive(case, [*terms, (as_large, 1)], self.objective)
        case = case.copy()
        case.rows[self.m] = smaller
        return self._join(smaller, as_large, (self._refute(case, proofs[0]), bound))

    def _refute(self, case: _Case, proof: Proof) -> _Known:
        """Follow the checker through a proof that it has accepted, to the contradiction."""
        case = case.copy()
        splits = list[_Split]()
        for kind, *arguments in proof:
            if kind == "split":
                splits.append(self._split(case, *arguments))
            elif kind == "parity":
                even, odd = self._assume(self.odd, 0)
                cases = [
                    self._rounded(case, self.half[0], even),
                    self._rounded(case, odd, self.half[1]),
                ]
                chosen = case.ends()[0] @ self.size % 2  # the checker counts only the free ones
                splits.append(_Split((even, odd)[chosen], (odd, even)[chosen], cases[1 - chosen]))
                case = cases[chosen]
            elif result := self._add_up(case, *arguments):
                while splits and splits[-1].result:
                    done = splits.pop()
                    assert done.result is not None
                    result = self._join(done.first, done.second, (done.result, result))
                if not splits:
                    return result
                splits[-1].result = result
                case = splits[-1].case
        raise AssertionError("the checker accepted a proof with open cases")

    def _split(self, case: _Case, j: int, value: int) -> _Split:
        """Turn the case into its first half."""
        (zero, one) = self._assume(self._unit(j), 0)
        other = case.copy()
        (other if value else case).upper[j] = zero
        (case if value else other).lower[j] = one
        return _Split(one, zero, other) if value else _Split(zero, one, other)

    def _rounded(self, case: _Case, least: _Known, most: _Known) -> _Case:
        """With Σx − 2h pinned: add it to a row, halve and round, and take it out again."""
        (low, high) = case.ends()
        rounded = case.copy()
        free = low < high
        for k, known in enumerate(case.rows):
            affected = (known.row[free] % 2 == self.size[free]).all()
            off_by = (known.row @ low + least.need - self.size @ low - known.need) % 2
            if affected and off_by:
                half = (known.row + self.odd) * free // 2
                half[-1] = -1
                halved = self._derive(case, [(known, 1), (least, 1)], half, 2)
                rounded.rows[k] = self._derive(case, [(halved, 2), (most, 1)], known.row)
        return rounded

    def _add_up(
        self, case: _Case, used: list[int], weights: list[int], divisor: int | None = None
    ) -> _Known | None:
        """A `derive` step, or a `combine`. Returns the contradiction, if it closes the case."""
        terms = [(case.rows[k], weight) for k, weight in zip(used, weights, strict=True)]
        total = self._total(terms)
        (low, high) = case.ends()
        if divisor is not None:
            case.rows.append(
                self._derive(case, terms, -(-total * (low < high) // divisor), divisor)
            )
            return None
        room = total @ np.where(total > 0, high, low) - sum(k.need * w for k, w in terms)
        if room < 0:
            return self._derive(case, terms, self.nothing)
        forced = np.flatnonzero((low < high) & (np.abs(total) > room)).tolist()
        terms = [(self._derive(case, terms, total), 1)] if len(forced) > 1 else terms
        for j in forced:
            bound = self._derive(case, terms, np.sign(total[j]) * self._unit(j), abs(int(total[j])))
            (case.lower if total[j] > 0 else case.upper)[j] = bound
        return None
