"""Which cells of a table stand for which opinion."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from whosways.formats.tables import number
from whosways.runtime.errors import InputError, excerpt, real_number

MEDIAN = "median"

_SHORT = {"y": "yes", "n": "no", "t": "true", "f": "false"}
_POSITIVE = {"1", "yes", "true", "+", "yea", "aye", "agree", "for", "pro", "on", "ja", "oui"}
_NEGATIVE = {"0", "-1", "no", "false", "-", "nay", "disagree", "against", "con", "off", "nein"}
_MISSING = {
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", "\\n",
    "?", ".", "-", "–", "—",
}  # fmt: skip


def label_of(cell: str) -> str:
    """One spelling for all of `1`, `+1` and `1,0`, and for `Y` and `yes`."""
    if (value := number(cell)) is not None:
        return f"{value + 0.0:.15g}"
    text = cell.strip().casefold().replace("−", "-")
    return _SHORT.get(text, text)


def is_missing(label: str) -> bool:
    return label in _MISSING


def is_usual(label: str) -> bool:
    """Whether a label is a common way to write an opinion, or the lack of one."""
    return label in _POSITIVE or label in _NEGATIVE or label in _MISSING


@dataclass(frozen=True)
class Codes:
    """What the user stated about the labels."""

    yes: frozenset[str]
    no: frozenset[str]
    missing: frozenset[str]
    # This is a number, or MEDIAN.
    cutoff: float | str | None

    @staticmethod
    def checked(
        yes: Iterable[str], no: Iterable[str], missing: Iterable[str], cutoff: float | str | None
    ) -> "Codes":
        groups = [frozenset(map(label_of, labels)) for labels in (yes, no, missing)]
        uses = Counter(label for group in groups for label in group)
        if twice := [label for label in sorted(uses) if uses[label] > 1]:
            raise InputError(f"{excerpt(twice[0])} is given to two of --yes, --no and --missing")
        if cutoff is not None and (groups[0] or groups[1]):
            raise InputError("give either --cutoff, or --yes and --no")
        if isinstance(cutoff, str) and cutoff != MEDIAN:
            if number(cutoff) is None:
                raise InputError(f"cutoff must be a number or median, not {excerpt(cutoff)}")
            cutoff = number(cutoff)
        if cutoff not in (None, MEDIAN):
            cutoff = real_number(cutoff, "cutoff", -1e300, 1e300)
        return Codes(groups[0], groups[1], groups[2], cutoff)

    def signs(self, counts: Counter[str]) -> dict[str, int]:
        """The opinion that each label stands for. A label that fits nowhere is left out."""
        absent = self.missing | (_MISSING - self.yes - self.no)
        labels = [label for label, _ in counts.most_common() if label not in absent]
        # A word such as `-` or `none` usually means missing, but beside its opposite it is an
        # opinion.
        for lone, partner in (("+", "-"), ("some", "none"), ("any", "none"), ("all", "none")):
            if labels == [lone] and partner in counts and partner not in self.missing:
                labels.append(partner)
        signs = {label: 0 for label in counts if label not in labels}
        if self.cutoff is not None:
            values = {label: number(label) for label in labels}
            # Each agent's median is applied afterwards; until then, all numbers are alike.
            cutoff = -math.inf if isinstance(self.cutoff, str) else self.cutoff
            return signs | {k: 1 if v >= cutoff else -1 for k, v in values.items() if v is not None}
        for flag, stated in (("--yes", self.yes), ("--no", self.no)):
            if stated and stated.isdisjoint(counts):
                found = ", ".join(map(excerpt, labels[:6]))
                raise InputError(f"{flag}: no opinion is {excerpt(min(stated))}; they are {found}")
        signs |= dict.fromkeys(self.yes, 1) | dict.fromkeys(self.no, -1)
        others = [label for label in labels if label not in signs]
        if self.yes and self.no:
            return signs | dict.fromkeys(others, 0)
        if self.yes or self.no:
            return signs | dict.fromkeys(others[:1], -1 if self.yes else 1)
        usual = [label for label in others if is_usual(label)]
        pair = sorted((usual if len(usual) > 1 else others)[:2], key=_leaning)
        if len(pair) == 1:
            return signs | {pair[0]: -1 if pair[0] in _NEGATIVE else 1}
        return signs | dict(zip(pair, (-1, 1), strict=False))

    def describe(self, signs: dict[str, int], counts: Counter[str]) -> str:
        """What the labels were taken to mean, for the user."""

        def shown(sign: int) -> str:
            labels = [excerpt(label, 16) for label in sorted(counts) if signs[label] == sign]
            return " ".join(labels[:8]) + (" …" if len(labels) > 8 else "") or "nothing"

        if self.cutoff is None:
            meaning = f"yes = {shown(1)}, no = {shown(-1)}"
        elif isinstance(self.cutoff, str):
            meaning = "yes from each agent's median up"
        else:
            meaning = f"yes from {self.cutoff:g} up"
        lacking = sum(count for label, count in counts.items() if not signs[label])
        return meaning + (f", missing = {shown(0)} ({lacking:,} cells)" if lacking else "")


def _leaning(label: str) -> tuple[float, int, str]:
    """A key that sorts the label for no before the one for yes. The rules treat both alike."""
    return number(label) or 0, (label in _POSITIVE) - (label in _NEGATIVE), label
