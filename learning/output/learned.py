"""What `learn` returns."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from whosways.formats.documents import NETWORK, header
from whosways.formats.paths import PathLike
from whosways.instances.influence import Influence
from whosways.instances.instance import Name
from whosways.learning.agent_fit import BACKBONE_KINDS, AgentFit, FitStatus
from whosways.learning.checks.control import Control
from whosways.learning.checks.diagnoses import Circumstances, diagnoses
from whosways.learning.checks.pac import PacBound
from whosways.learning.checks.rewiring import RewiringTest
from whosways.learning.checks.scores import Recovery, Score
from whosways.learning.checks.support import WEAK_SUPPORT
from whosways.learning.output.files import write_network
from whosways.learning.output.network_plot import LIKELY, Edge, network_figure
from whosways.learning.output.probabilities import STRONG, Probabilities
from whosways.runtime.deferred import mpl_figure, nx, pd
from whosways.studies.reports.page.markup import figure_html, tags

# The JSON file lists the edges with at least this probability.
_LEAST_LISTED = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class LearnedNetwork:
    """A learned network, and how far to believe it.

    Attributes
    ----------
    fits
        Each agent's `AgentFit`, by name.
    has_backbone
        Whether `certain` was asked for.
    training, held_out
        The `Score` on the updates that it was learned from, and on those kept back.
    pac
        What the number of examples guarantees.
    recovery, true_edges
        The comparison with `truth`, and its edges.
    rewirings
        For `truth` and `candidates`, a test of that network against rewirings of it.
    influence
        `positive`, `signed` or `boolean`.
    control
        How many edges the same learning finds in data without links, if that was run.
    """

    fits: dict[Name, AgentFit]
    has_backbone: bool
    training: Score | None = None
    held_out: Score | None = None
    pac: PacBound | None = None
    recovery: Recovery | None = None
    seconds: float | None = None
    true_edges: frozenset[tuple[Name, Name]] | None = None
    _estimate: Probabilities | None = None
    rewirings: dict[str, RewiringTest] = field(default_factory=dict)
    _circumstances: Circumstances = field(default_factory=Circumstances)
    _given: frozenset[tuple[Name, Name]] = frozenset()
    influence: Influence = Influence.POSITIVE
    _true_inhibitors: frozenset[tuple[Name, Name]] = frozenset()
    control: Control | None = None

    @property
    def count_at_least(self) -> int | None:
        """If counting was asked for, a lower bound on the number of networks that fit."""
        counts = [fit.count_at_least for fit in self.fits.values()]
        return None if None in counts else math.prod(count or 0 for count in counts)

    @property
    def count(self) -> int | None:
        """How many networks fit the data, or None if counting was not asked for or cut short."""
        counts = [fit.count for fit in self.fits.values()]
        return 0 if 0 in counts else None if None in counts else self.count_at_least

    @cached_property
    def probabilities(self) -> "pd.DataFrame | None":
        """If they were asked for: [j, i] is the estimated probability that j influences i.

        It is 0 or 1 only if that was given or proved. An agent's column is NaN where the estimate
        cannot be believed, and `warnings` says why.
        """
        return self._estimate and self._estimate.frame()

    @cached_property
    def graph(self) -> "nx.DiGraph":
        """An edge j → i where j influences i.

        Check a node's `status` before reading anything into its lack of edges. With `certain`, an
        edge's `backbone` is `certain`, `open` or `unknown`. With `probabilities`, it has a
        `probability`, unless that is NaN. With either, it has its `support` in distinct updates.
        Under signed or Boolean influence, it has a `sign`.
        """

        graph = nx.DiGraph()
        for agent, fit in self.fits.items():
            graph.add_node(agent, status=str(fit.status), examples=fit.examples)
            if fit.influencers is not None:
                facts = {"rule": str(fit.rule), "errors": fit.errors, "identified": fit.identified}
                graph.nodes[agent].update(facts)
        for target, (agent, fit) in enumerate(self.fits.items()):
            probabilities = (
                self._estimate.of(target, fit.influencers or ()) if self._estimate else {}
            )
            kinds = dict.fromkeys(fit.certain, "certain") | dict.fromkeys(fit.open, "open")
            for source in fit.influencers or ():
                facts = {"backbone": kinds.get(source, "unknown")} if self.has_backbone else {}
                graph.add_edge(source, agent, **facts)
                if source in probabilities:
                    graph.edges[source, agent]["probability"] = probabilities[source]
            for source, support in zip(fit.influencers or (), fit.support, strict=False):
                graph.edges[source, agent]["support"] = support
            for source, sign in zip(fit.influencers or (), fit.signs, strict=False):
                graph.edges[source, agent]["sign"] = sign
        return graph

    @property
    def counts(self) -> dict[str, int]:
        """How many agents have each status."""
        counts = Counter(fit.status for fit in self.fits.values())
        return {status: counts[status] for status in FitStatus}

    @property
    def backbone_counts(self) -> dict[str, int]:
        """How many possible edges are of each kind, for the agents that have or may have a set."""
        statuses = (FitStatus.FEASIBLE, FitStatus.UNKNOWN)
        fits = [fit for fit in self.fits.values() if fit.status in statuses]
        proved = {
            "certain": sum(len(fit.certain) for fit in fits),
            "excluded": sum(len(fit.excluded) for fit in fits),
            "open": sum(len(fit.open) for fit in fits),
        }
        possible = len(fits) * (len(self.fits) - (not self.influence.has_loops))
        return proved | {"unknown": possible - sum(proved.values())}

    @cached_property
    def weak_edges(self) -> list[tuple[Name, Name]]:
        """The certain or likely edges that rest on at most two updates, and were not given."""
        if not (self.has_backbone or self._estimate):
            return []
        return [
            (source, agent)
            for source, agent, facts in self.graph.edges(data=True)
            if facts.get("support", math.inf) <= WEAK_SUPPORT
            and (facts.get("backbone") == "certain" or facts.get("probability", 0) > STRONG)
            and (source, agent) not in self._given
        ]

    @cached_property
    def diagnoses(self) -> dict[str, str]:
        """The `warnings`, by the name of their cause."""
        found = diagnoses(
            self.fits, self.training, self.held_out, self.weak_edges, self._circumstances
        )
        if withheld := self._estimate.warnings() if self._estimate else []:
            found["probabilities"] = "; ".join(withheld)
        return found

    @property
    def warnings(self) -> list[str]:
        """Plain reasons not to trust the network."""
        return list(self.diagnoses.values())

    def save(self, path: PathLike) -> None:
        """Write `.graphml`, `.gml`, `.csv` or `.json`, or draw it as `.png`, `.svg` or `.pdf`."""
        write_network(self, path, with_probabilities=self._estimate is not None)

    def figure(self) -> "mpl_figure.Figure":
        """The drawing, for matplotlib. If a truth was given, it marks the errors."""
        undrawn = {}
        if self.has_backbone:
            drawn = Counter(kind for _, _, kind in self.graph.edges(data="backbone"))
            undrawn = {
                kind: self.backbone_counts[kind] - drawn[kind] for kind in ("open", "unknown")
            }
        likely = None
        if self._estimate:
            likely = [
                (source, agent)
                for target, agent in enumerate(self.fits)
                for source in self._estimate.likely(target, LIKELY)
            ]
        truth: dict[Edge, int] | None = None
        if self.true_edges is not None:
            truth = {edge: -1 if edge in self._true_inhibitors else 1 for edge in self.true_edges}
        return network_figure(self.graph, truth, undrawn, likely, self.influence.has_signs)

    def _repr_html_(self) -> str:
        warnings = tags("p", (f"Warning: {line}." for line in self.warnings))
        return figure_html(self.figure(), repr(self).strip("<>")) + warnings

    def to_dict(self) -> dict[str, Any]:
        """The content of the JSON file."""

        return header(NETWORK) | {
            "influence": self.influence,
            "count": _writable(self.count),
            "count_at_least": _writable(self.count_at_least),
            "counts": self.counts,
            "backbone": self.backbone_counts if self.has_backbone else None,
            "training": self.training and asdict(self.training),
            "held_out": self.held_out and asdict(self.held_out),
            "pac": self.pac and asdict(self.pac),
            "recovery": self.recovery and asdict(self.recovery),
            "rewirings": {name: asdict(test) for name, test in self.rewirings.items()},
            "control": self.control and asdict(self.control),
            "warnings": self.warnings,
            "seconds": self.seconds,
            "agents": [self._entry(t, *pair) for t, pair in enumerate(self.fits.items())],
        }

    def _entry(self, target: int, agent: Name, fit: AgentFit) -> dict[str, Any]:
        entry = {"name": agent} | vars(fit) | {"rule": fit.rule and str(fit.rule)}
        entry["fitting_rules"] = list(map(str, fit.fitting_rules))
        entry["undecided_rules"] = list(map(str, fit.undecided_rules))
        entry["set_rules"] = list(map(str, fit.set_rules))
        if self._estimate:
            likely = [list(pair) for pair in self._estimate.likely(target, _LEAST_LISTED).items()]
            entry["probabilities"] = None if target in self._estimate.unreliable else likely
        return {k: v for k, v in entry.items() if self.has_backbone or k not in BACKBONE_KINDS}

    def __repr__(self) -> str:
        edges = sum(len(fit.influencers or ()) for fit in self.fits.values())
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts.items() if count)
        return f"<LearnedNetwork: {edges:,} edges; agents: {counts}>"


def _writable(count: int | None) -> int | str | None:
    """Python reads and writes no integer of more than 4,300 digits, so that becomes text."""
    return count if count is None or count < 10**4000 else f"{Decimal(count):f}"
