"""A certificate in VIPR 1.0, the format in which exact integer programming proves its results.

The problem has the checker's rows and variables, and one more integer h with 0 ≤ Σx − 2h ≤ 1. That
excludes no set, and lets a proof split on the parity of the size.

A VIPR derivation is a list of inequalities, each with its reason: an assumption (`asm`), a linear
combination (`lin`), the same rounded (`rnd`), or the union of two assumptions' results (`uns`). The
translation follows the checker through a proof. Each split becomes two assumptions, and each fixed
variable a derived bound. An `enumerate` step goes to `vipr_enumeration.py`.
"""

import shutil
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import IO, NamedTuple

import numpy as np

from whosways.formats.output import compressed_write
from whosways.formats.paths import PathLike
from whosways.formats.vipr_enumeration import EnumerationNode, EnumerationWriter, Premise
from whosways.instances.arrays import Ints
from whosways.instances.checker import unexplained
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.proofs.proof_checker import Proof, example_rows, inequalities
from whosways.runtime.errors import InputError


class _Inequality(NamedTuple):
    """`row @ x >= rhs`, and its number in the file. With a `sign` of −1 it is written as ≤."""

    number: int
    row: Ints
    rhs: int
    sign: int = 1


# A sum of inequalities, each with its multiplier.
_Terms = list[tuple[_Inequality, int]]


@dataclass
class _Node:
    """What holds at a node of the proof: its rows, and each variable's two bounds.

    An upper bound is stated as −x ≥ −u.
    """

    rows: list[_Inequality]
    lower: list[_Inequality]
    upper: list[_Inequality]

    def copy(self) -> "_Node":
        return _Node(list(self.rows), list(self.lower), list(self.upper))

    def bounds(self) -> tuple[Ints, Ints]:
        """Each variable's lowest and highest value; for h, which is never bounded, 0."""
        low = [k.rhs for k in self.lower]
        high = [-k.rhs for k in self.upper]
        return np.array([*low, 0], np.int64), np.array([*high, 0], np.int64)


@dataclass
class _OpenSplit:
    """A split's two assumptions, its second child, and the first child's result once known."""

    first: _Inequality
    second: _Inequality
    node: _Node
    result: _Inequality | None = None


def write_vipr(certificate: Certificate, path: PathLike) -> None:
    if objection := certificate.objection():
        raise InputError(f"the certificate is not valid, so it is not exported: {objection}")
    with compressed_write(path) as file, tempfile.TemporaryFile("w+", encoding="ascii") as body:
        translation = _Translation(certificate, file)
        problem_rows = translation.count
        translation.file = body
        translation.prove()
        file.write(f"DER {translation.count - problem_rows}\n")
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
        rows, all_rhs = inequalities(instance, limits)
        self.examples = example_rows(instance)
        self.n = instance.num_candidates
        self.m = instance.num_examples
        width = rows.shape[1]
        self.relaxations = np.diagonal(rows[: self.m, self.n :]).tolist()
        rows = np.c_[rows, np.zeros(len(rows), np.int64)]
        self.size = -rows[-2]
        self.errors = -rows[-1]
        self.nothing = 0 * rows[-1]
        self.odd = self.size - 2 * self._unit(width)
        # These weights of an error and of a member rank the sets as `solve` does.
        weights = {"smallest": (0, 1), "fewest-errors": (self.n + 1, 1)}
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
        stated = [self._write(*each) for each in zip(labels, rows, all_rhs.tolist(), strict=True)]
        self.root = _Node(stated, lower, upper)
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
        point[-1] = len(witness) // 2
        value = int(point @ self.objective)
        proved = self.certificate.claim != "feasible" and self.objective.any()
        self.file.write(f"RTP range {value if proved else '-inf'} {value}\n")
        self.file.write(f"SOL 1\nwitness {_sparse(point)}\n")

    def _write(
        self, name: str, row: Ints, rhs: int, reason_code: str = "", sign: int = 1
    ) -> _Inequality:
        """Write an inequality: one of the problem, or with a reason, one of the derivation."""
        terms = "OBJ" if row is self.objective else _sparse(sign * row)
        reason = f" {{ {reason_code} }} -1" if reason_code else ""
        head = f"{name or f'c{self.count}'} {'G' if sign > 0 else 'L'} {sign * rhs}"
        self.file.write(f"{head} {terms}{reason}\n")
        self.count += 1
        return _Inequality(self.count - 1, row, rhs, sign)

    def _assume(self, row: Ints, most: int) -> tuple[_Inequality, _Inequality]:
        """Write the two assumptions of a split: that `row @ x` is at most this, or more."""
        return self._write("", -row, -most, "asm", -1), self._write("", row, most + 1, "asm")

    def _join(
        self, first: _Inequality, second: _Inequality, results: tuple[_Inequality, _Inequality]
    ) -> _Inequality:
        """Derive what holds under both assumptions. If one led to a contradiction, the other's."""
        numbers = (results[0].number, first.number, results[1].number, second.number)
        shown = [inequality for inequality in results if inequality.row.any()] or list(results)
        rhs = min(inequality.rhs for inequality in shown)
        return self._write("", shown[0].row, rhs, "uns " + " ".join(map(str, numbers)))

    def _derive(self, node: _Node, terms: _Terms, row: Ints, divisor: int = 1) -> _Inequality:
        """Derive `row` from a sum: add bounds until it is `divisor` times the row, and divide."""
        gaps = divisor * row - self._total(terms)
        for j in np.flatnonzero(gaps).tolist():
            terms = [*terms, ((node.lower if gaps[j] > 0 else node.upper)[j], abs(int(gaps[j])))]
        weights: dict[int, int] = {}
        for inequality, weight in terms:
            weights[inequality.number] = (
                weights.get(inequality.number, 0) + inequality.sign * weight
            )
        pairs = [
            f"{k} {Fraction(w, divisor) if divisor > 1 else w}" for k, w in weights.items() if w
        ]
        rhs = -(-sum(inequality.rhs * weight for inequality, weight in terms) // divisor)
        kind = "rnd" if divisor > 1 else "lin"
        return self._write("", row, rhs, f"{kind} {len(pairs)} {' '.join(pairs)}")

    def _total(self, terms: _Terms) -> Ints:
        return sum((weight * inequality.row for inequality, weight in terms), self.nothing)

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

    def _with_errors(self, limit: _Inequality) -> _Node:
        """The root under a limit on the errors.

        With a limit of 0 the checker has no relaxation variables, so here they are fixed to 0.
        """
        node = replace(self.root, rows=[*self.root.rows[:-1], limit]).copy()
        if limit.rhs == 0:
            for j in range(self.n, len(node.upper)):
                node.upper[j] = self._derive(self.root, [(limit, 1)], -self._unit(j))
        return node

    def _no_smaller(self, node: _Node, terms: _Terms, proofs: list[Proof]) -> _Inequality:
        """Derive that the objective is at least the witness's. `terms` account for its errors."""
        if not self.certificate.witness:
            return self._derive(node, terms, self.objective)
        smaller, as_large = self._assume(self.size, len(self.certificate.witness) - 1)
        bound = self._derive(node, [*terms, (as_large, 1)], self.objective)
        node = node.copy()
        node.rows[self.m] = smaller
        return self._join(smaller, as_large, (self._refute(node, proofs[0]), bound))

    def _refute(self, node: _Node, proof: Proof) -> _Inequality:
        """Follow the checker through a proof that it has accepted, to the contradiction."""
        node = node.copy()
        splits = list[_OpenSplit]()
        for kind, *arguments in proof:
            if kind == "split":
                splits.append(self._split(node, *arguments))
            elif kind == "parity":
                even, odd = self._assume(self.odd, 0)
                branches = [
                    (even, self._rounded(node, self.half[0], even)),
                    (odd, self._rounded(node, odd, self.half[1])),
                ]
                # The checker's parity is that of the free candidates alone.
                if node.bounds()[0] @ self.size % 2:
                    branches.reverse()
                (first, node), (second, sibling) = branches
                splits.append(_OpenSplit(first, second, sibling))
            elif result := (self._enumerate if kind == "enumerate" else self._add_up)(
                node, *arguments
            ):
                while splits and splits[-1].result:
                    done = splits.pop()
                    assert done.result is not None
                    result = self._join(done.first, done.second, (done.result, result))
                if not splits:
                    return result
                splits[-1].result = result
                node = splits[-1].node
        raise AssertionError("the checker accepted a proof with open nodes")

    def _enumerate(self, node: _Node, candidates: list[int]) -> _Inequality:
        """An `enumerate` step. Returns the contradiction."""

        def premises(inequalities: list[_Inequality]) -> list[Premise]:
            return [Premise(each.number, each.sign) for each in inequalities]

        def write(inequality: str, reason: str) -> int:
            self.file.write(f"c{self.count} {inequality} {{ {reason} }} -1\n")
            self.count += 1
            return self.count - 1

        rows, rhs = self.examples
        low, high = node.bounds()
        chosen = low[: self.n]
        free = (low < high)[: self.n]
        lower = premises(node.lower)
        start = EnumerationNode(
            lower=lower,
            upper=premises(node.upper),
            slacks=rows @ chosen - rhs,
            reach=(rows[:, free] > 0).sum(axis=1),
            room=-node.rows[self.m].rhs - int(chosen.sum()),
            relaxed=low[self.n : -1] == 1 if self.relaxations else np.zeros(self.m, bool),
            error_terms=[bound.times(1) for bound in lower[self.n :]],
        )
        max_errors = -node.rows[self.m + 1].rhs
        writer = EnumerationWriter(write, rows, self.relaxations, premises(node.rows), max_errors)
        return _Inequality(writer.refute(start, candidates), self.nothing, 1)

    def _split(self, node: _Node, j: int, value: int) -> _OpenSplit:
        """Turn the node into its child with x[j] = value, and return the split."""
        zero, one = self._assume(self._unit(j), 0)
        sibling = node.copy()
        if value:
            node.lower[j] = one
            sibling.upper[j] = zero
            return _OpenSplit(one, zero, sibling)
        node.upper[j] = zero
        sibling.lower[j] = one
        return _OpenSplit(zero, one, sibling)

    def _rounded(self, node: _Node, least: _Inequality, most: _Inequality) -> _Node:
        """The node with its right-hand sides rounded up, once Σx − 2h is pinned to 0 or to 1.

        That expression is added to a row, the sum is halved and rounded, and it is taken out again.
        """
        low, high = node.bounds()
        rounded = node.copy()
        free = low < high
        for k, inequality in enumerate(node.rows):
            affected = (inequality.row[free] % 2 == self.size[free]).all()
            off_by = (inequality.row @ low + least.rhs - self.size @ low - inequality.rhs) % 2
            if affected and off_by:
                half = (inequality.row + self.odd) * free // 2
                half[-1] = -1
                halved = self._derive(node, [(inequality, 1), (least, 1)], half, 2)
                rounded.rows[k] = self._derive(node, [(halved, 2), (most, 1)], inequality.row)
        return rounded

    def _add_up(
        self, node: _Node, used: list[int], weights: list[int], divisor: int | None = None
    ) -> _Inequality | None:
        """A `derive` step, or a `combine`. Returns the contradiction, if it closes the node."""
        terms = [(node.rows[k], weight) for k, weight in zip(used, weights, strict=True)]
        total = self._total(terms)
        low, high = node.bounds()
        if divisor is not None:
            node.rows.append(
                self._derive(node, terms, -(-total * (low < high) // divisor), divisor)
            )
            return None
        max_slack = total @ np.where(total > 0, high, low) - sum(k.rhs * w for k, w in terms)
        if max_slack < 0:
            return self._derive(node, terms, self.nothing)
        forced = np.flatnonzero((low < high) & (np.abs(total) > max_slack)).tolist()
        terms = [(self._derive(node, terms, total), 1)] if len(forced) > 1 else terms
        for j in forced:
            bound = self._derive(node, terms, np.sign(total[j]) * self._unit(j), abs(int(total[j])))
            side = node.lower if total[j] > 0 else node.upper
            side[j] = bound
        return None
