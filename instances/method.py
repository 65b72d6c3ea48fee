"""How a way of solving describes itself to the table of methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from whosways.instances.rules import Rule
from whosways.instances.specs import Option
from whosways.instances.task import Answer

RULE_NAMES = ("majority", "margin", "unanimity", "all-but")


@dataclass(frozen=True)
class Method:
    """A way of solving.

    Attributes
    ----------
    run
        Called as `run(task, **options)`.
    summary
        One line for `whosways methods`.
    complete
        Whether it may answer `infeasible`.
    rules
        The rules that it covers.
    allows_errors
        Whether it takes `max_errors` and the `fewest-errors` objective.
    library
        The module of an outside solver that it calls. It then runs in a process that can be
        killed, and need not watch the deadline itself.
    parts
        The methods that it runs itself, which `warm_up` must prepare too.
    options
        Each option's choices, the default first, or its default number.
    writes
        The options whose value is a file that it writes. They apply to a single `solve` only.
    foreign
        Whether it is a user's function or program. Its claims count as answers, and are
        cross-checked.
    check
        Called as `check(**options)` before any work, to refuse what cannot run here.
    revision
        Raised when a release gives the name another meaning, so that a benchmark sets its earlier
        results aside.
    earlier_revisions
        For each earlier revision, the method that now does what this name did then.
    uses_cluster
        Whether it can spread one search over a Dask cluster.
    listers
        Those of our searches with which it lists all sets. Without any, it is asked for each.
    waterfall_filters
        If it is the paper's Waterfall, whose steps and ties can be followed: whether it filters.
    companion_suffixes
        The extensions of the further files that it writes beside each in `writes`.
    native_parameters
        Called with the texts of the options that are not in `options`, and the values of those
        that are. It checks them as its solver's own parameters, which `run` then gets as `native`.
    is_taken_on_trust
        Whether `solve` passes on a user's claims without a cross-check.
    """

    run: Callable[..., Answer] = field(repr=False)
    summary: str
    complete: bool
    rules: tuple[str, ...] = RULE_NAMES
    allows_errors: bool = True
    library: str | None = None
    parts: tuple[str, ...] = ()
    options: Mapping[str, Option] = field(default_factory=dict)
    writes: tuple[str, ...] = ()
    foreign: bool = False
    check: Callable[..., None] | None = field(default=None, repr=False)
    revision: int = 0
    uses_cluster: bool = False
    listers: tuple[str, ...] = ()
    waterfall_filters: bool | None = None
    companion_suffixes: tuple[str, ...] = ()
    native_parameters: Callable[..., object] | None = field(default=None, repr=False)
    is_taken_on_trust: bool = False
    earlier_revisions: tuple[str, ...] = ()

    def covers(self, rule: Rule) -> bool:
        """Whether it can solve instances under this rule."""
        if self.rules == RULE_NAMES:
            return True
        name, _, _ = str(rule).partition(":")
        return name in self.rules
