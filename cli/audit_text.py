"""An audit, or a comparison of several, as text."""

import statistics
from collections import Counter
from typing import TYPE_CHECKING

import whosways as ws
from whosways.cli.printing import echo, echo_table, listing

if TYPE_CHECKING:
    from whosways import Audit, Comparison

_LABELS = {
    "false-negative": "certified false negative",
    "false-claim": "false claim of infeasibility",
}
_ONLY_IF_ANY = ("false-claim", "crash")


def echo_audit(result: "Audit") -> None:
    echo(f"{result.heuristic} on {sum(result.counts.values()):,} instances")
    rows = [
        (f"  {_LABELS.get(verdict, verdict.replace('-', ' '))}", f"{count:,}")
        for verdict, count in result.counts.items()
        if count or verdict not in _ONLY_IF_ANY
    ]
    echo_table(rows, "<>")
    if result.false_negative_rate is not None:
        low, high = result.interval
        at_least = "at least " if any(f.feasible is None for f in result.findings) else ""
        echo(
            f"false-negative rate: {at_least}{result.false_negative_rate:.2%} of "
            f"{result.feasible:,} feasible instances (95% interval {low:.2%} to {high:.2%})"
        )
    if result.misses and result.counts[ws.Verdict.FOUND]:
        echo(*ws.report(result).separations)
    _echo_sweep(result)
    if set(result.misses) - {"gave-up"}:
        echo(f"by cause: {listing(f'{n:,} {cause}' for cause, n in result.misses.items())}")
    if refuted := [f for f in result.findings if f.verdict is ws.Verdict.TRUE_NEGATIVE]:
        proved = sum(finding.evidence is not None for finding in refuted)
        echo(f"true negatives with a proof (--certify): {proved:,} of {len(refuted):,}")
    if missed := result.missed_agents():
        echo(f"missed: {listing((f'{agent} ({count})' for agent, count in missed), 20)}")
    if ties := Counter(finding.ties for finding in result.findings if finding.ties):
        echo(f"ties, before shrinking: {listing(f'{n} {kind}' for kind, n in ties.most_common())}")
    if shrunk := [
        (f.shrunk.instance.matching, f.file or f.name) for f in result.findings if f.shrunk
    ]:
        matching, name = min(shrunk, key=lambda pair: pair[0].size)
        m, n = matching.shape
        echo(f"smallest after shrinking: {m} examples, {n} candidates ({name})")
    if rates := [f.shrunk.miss_rates for f in result.findings if f.shrunk and f.shrunk.miss_rates]:
        before, after = (statistics.fmean(column) for column in zip(*rates, strict=True))
        echo(
            f"mean miss rate on fresh seeds, of the {len(rates):,} misses that depend on the seed: "
            f"{before:.0%} before shrinking, and {after:.0%} after"
        )
    _echo_gap(result)
    for verdict in (ws.Verdict.FALSE_POSITIVE, ws.Verdict.CRASH):
        if first := next((f for f in result.findings if f.verdict is verdict), None):
            place = f"{first.name}, seed {first.seed}"
            echo(f"first {verdict.replace('-', ' ')}: {place}: {first.detail}")


def _echo_sweep(result: "Audit") -> None:
    rows = [("  examples", "feasible", "missed", "rate", "95% interval")]
    for point in result.sweep:
        rate = point.false_negative_rate
        low, high = point.interval
        shown = "-" if rate is None else f"{'≥ ' if point.undecided else ''}{rate:.2%}"
        counts = f"{point.examples:,}", f"{point.feasible:,}", f"{point.misses:,}"
        rows.append((*counts, shown, f"{low:.2%} to {high:.2%}"))
    if result.sweep:
        echo_table(rows, ">>>>>")


def _echo_gap(result: "Audit") -> None:
    if (gap := result.gap) is None:
        return
    if gap.proved:
        echo(
            f"gap to the proved optimum: mean {gap.mean:.2f} agents, largest {gap.largest}; "
            f"{gap.optimal:,} of {gap.proved:,} sets are optimal"
        )
    if gap.unproved:
        echo(f"the optimum was not proved in time for {gap.unproved:,} sets, which are left out")


def echo_comparison(comparison: "Comparison") -> None:
    for audit in comparison.audits.values():
        echo_audit(audit)
        echo("")
    for pair in comparison.pairs:
        first = pair.first
        second = pair.second
        echo(
            f"{first} against {second}: both find {pair.both:,}, only {first} "
            f"{len(pair.only_first):,}, only {second} {len(pair.only_second):,}, neither "
            f"{pair.neither:,} (McNemar's exact test: p = {pair.p_value:.2g})"
        )
        if pair.size_p_value is not None:
            echo(
                f"  the smaller set: {first} {pair.first_smaller:,}, {second} "
                f"{pair.second_smaller:,} (sign test: p = {pair.size_p_value:.2g})"
            )
