"""Choosing instances whose times spread evenly, on a log scale, over a range.

The range is cut into one slot for each wanted instance. Each probe aims at the hardest open slot,
since a miss there often fills an easier one. It draws at the size that `sizes.py` proposes, under a
limit that is only just enough. An instance fills the nearest open slot within that slot's
tolerance. A probe that fills none widens the tolerances, but only so far that the times still
spread. If some times cannot be had, the search gives up, and the nearest spare instances stand in.

This module only decides. `timing.py` draws the instances and runs the method.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from whosways.formats.documents import digest
from whosways.instances.dynamics import derived_seed
from whosways.runtime.errors import InputError, real_number, truth_value, whole_number
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.sizes import SizedFamily, SizeModel

#: The least tolerance of a slot. Timing the same run again differs by about this much.
_LEAST_TOLERANCE = math.log(1.2)
#: After a probe that filled nothing, the tolerance of its slot grows, and less so the others'.
_OWN_WIDENING = 1.35
_OTHERS_WIDENING = 1.06
#: Beyond this share of the range, a tolerance only raises the probes' limit, to find spares.
_WIDEST_TOLERANCE = 0.125
#: While sizes grow, a probe gets at most this factor times the slowest run so far.
_LIMIT_GROWTH = 10
#: The search gives up after so many probes without progress, or so many times the range's top.
_MOST_FRUITLESS_PROBES = 60
_MOST_FRUITLESS_TOPS = 20
#: Where draws of one size fall on both sides of the range, more of them will hit it. The search is
#: then this many times as patient.
_PATIENCE_IF_SCATTERED = 4
_MOST_INVALID_SIZES = 25
#: Sizes stop growing at a matrix with this many entries.
_LARGEST_MATRIX = 4 * 10**6


class TimeRange(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.3g} to {self.high:.3g} s"


class TimingProbe(NamedTuple):
    """One draw to time. `frozen` is the value of the stepwise parameter, if that is held."""

    spec: str
    seed: int
    limit: float
    slot: int
    size: int
    frozen: object
    is_exploring: bool


class ProbeResult(NamedTuple):
    """What a probe found.

    Attributes
    ----------
    items
        The instances that were decided, each with its `seconds`.
    seconds, cut_off
        The longest CPU time of a run, and whether that ended without an answer.
    cost
        All its seconds, the drawing included.
    parameters, entries
        Those that the family chose, and the size of the matrix.
    refusal
        Why nothing could be drawn or run at this size, if so.
    """

    items: tuple[Generated, ...] = ()
    seconds: float = 0.0
    cut_off: bool = False
    cost: float = 0.0
    parameters: dict[str, object] | None = None
    entries: int = 0
    refusal: str | None = None


class ProbeRecord(NamedTuple):
    """What a resumed search needs of an earlier probe. The fields are those of the two above."""

    size: int
    frozen: object
    seconds: float
    cut_off: bool
    parameters: dict[str, object] | None
    entries: int

    @staticmethod
    def checked(stored: list[Any]) -> "ProbeRecord":
        """A record from its JSON."""
        size, frozen, seconds, cut_off, parameters, entries = stored
        return ProbeRecord(
            whole_number(size, "a probe's size", least=1),
            None if frozen is None else whole_number(frozen, "a probe's parameter"),
            real_number(seconds, "a probe's time"),
            truth_value(cut_off, "a probe's end"),
            None if parameters is None else dict(parameters),
            whole_number(entries, "a probe's entries"),
        )


class GradingState(NamedTuple):
    """An unfinished search: the seeds that it has used, its probes, and its spare instances."""

    seeds_used: int
    records: list[ProbeRecord]
    spares: list[Generated]


@dataclass
class _Slot:
    """`target` and `tolerance` are logarithms. `pending` counts the probes that aim at it."""

    target: float
    tolerance: float
    item: Generated | None = None
    pending: int = 0


@dataclass
class Grading:
    """The search for one family's instances."""

    family: SizedFamily
    count: int
    wanted: TimeRange
    seed: int
    #: The least and the most seconds of any run that ended with an answer.
    reached: TimeRange | None = None
    _spares: list[Generated] = field(default_factory=list)
    _records: list[ProbeRecord] = field(default_factory=list)
    _digests: set[str] = field(default_factory=set)
    _parameters_at: dict[int, dict[str, object]] = field(default_factory=dict)
    _first_refusal: str = ""
    _probes: int = 0
    _fruitless_probes: int = 0
    _fruitless_seconds: float = 0.0

    def __post_init__(self) -> None:
        low, high = map(math.log, self.wanted)
        width = (high - low) / self.count
        tolerance = max(width / 2, _LEAST_TOLERANCE)
        self._widest_tolerance = max(tolerance, _WIDEST_TOLERANCE * (high - low))
        self._slots = [_Slot(low + (k + 0.5) * width, tolerance) for k in range(self.count)]
        self._rng = np.random.default_rng(self.seed)
        # A model for each value at which the stepwise parameter is held, and None for not at all.
        self._models: dict[object, SizeModel] = {None: SizeModel(self.family.scaling.first_size)}

    @property
    def placed(self) -> list[Generated]:
        """The instances that fill a slot. None of them is ever replaced."""
        return [slot.item for slot in self._slots if slot.item]

    @property
    def filled(self) -> int:
        return len(self.placed)

    @property
    def state(self) -> GradingState:
        return GradingState(self._probes, self._records, self._spares)

    def resume(self, kept: list[Generated], state: GradingState) -> None:
        """Go on from an earlier search. Of the `kept` instances, it takes those that it drew."""
        self._probes = state.seeds_used
        for record in state.records:
            self._observe(record)
        own_seeds = set(map(self._seed_of, range(1, state.seeds_used + 1)))
        placed = [item for item in kept if item.seed in own_seeds]
        for slot, item in self._nearest_pairs(placed):
            slot.item = item
        for item in placed:
            self._note_time(item)
            self._digests.add(digest(item.instance))
        for item in state.spares:
            self._offer(item)

    def _seed_of(self, probe: int) -> int:
        return derived_seed(self.seed, probe) % 2**31

    @property
    def is_over(self) -> bool:
        patience = _PATIENCE_IF_SCATTERED if self._is_scattered() else 1
        most_seconds = patience * (_MOST_FRUITLESS_TOPS * self.wanted.high + 10)
        too_long = self._fruitless_seconds > most_seconds
        too_many = self._fruitless_probes > patience * _MOST_FRUITLESS_PROBES
        return self.filled == self.count or too_long or too_many

    def _is_scattered(self) -> bool:
        """Whether a draw was too hard, although one that is no smaller was too easy."""
        low, high = map(math.log, self.wanted)
        runs = self._models[None].observations
        too_easy = [run.size for run in runs if not run.cut_off and run.log_seconds < low]
        too_hard = [run.size for run in runs if run.log_seconds >= high]
        return min(too_hard, default=math.inf) <= max(too_easy, default=0)

    def next_probe(self) -> TimingProbe:
        open_slots = [k for k, slot in enumerate(self._slots) if slot.item is None]
        number = min(reversed(open_slots), key=lambda k: self._slots[k].pending)
        slot = self._slots[number]
        slot.pending += 1
        frozen = self._frozen_for(slot)
        model = self._models[frozen]
        size = model.size_for(slot.target, self._rng) if self.family.can_grow else model.first_size
        hardest = self._slots[open_slots[-1]]
        limit = min(self.wanted.high, math.exp(min(hardest.target + hardest.tolerance, 700)))
        is_exploring = self.family.can_grow and size not in {
            each.size for each in model.observations
        }
        if is_exploring and not any(each.cut_off for each in model.observations):
            slowest = self.reached.high if self.reached else 0
            limit = min(limit, max(2 * self.wanted.low, _LIMIT_GROWTH * slowest))
        held = {} if frozen is None else {str(self.family.scaling.stepwise): frozen}
        self._probes += 1
        seed = self._seed_of(self._probes)
        return TimingProbe(
            self.family.spec(size, held), seed, limit, number, size, frozen, is_exploring
        )

    def record(self, probe: TimingProbe, result: ProbeResult) -> None:
        self._slots[probe.slot].pending -= 1
        model = self._models[probe.frozen]
        self._fruitless_probes += 1
        self._fruitless_seconds += result.cost
        if result.refusal is not None:
            model.invalid_sizes.add(probe.size)
            hopeless = not self.family.can_grow or len(model.invalid_sizes) > _MOST_INVALID_SIZES
            self._first_refusal = self._first_refusal or result.refusal
            if hopeless and not model.observations:
                raise InputError(self._first_refusal)
            return
        measured = (result.seconds, result.cut_off, result.parameters, result.entries)
        self._observe(ProbeRecord(probe.size, probe.frozen, *measured))
        filled_before = self.filled
        chosen_before = min(self.count, filled_before + len(self._spares))
        for item in result.items:
            self._offer(item)
        self._place_spares()
        if self.filled == filled_before and not probe.is_exploring:
            for number, slot in enumerate(self._slots):
                slot.tolerance *= _OWN_WIDENING if number == probe.slot else _OTHERS_WIDENING
            self._place_spares()
        chosen = min(self.count, self.filled + len(self._spares))
        if self.filled > filled_before or chosen > chosen_before:
            self._fruitless_probes = 0
            self._fruitless_seconds = 0.0

    def _observe(self, record: ProbeRecord) -> None:
        self._records.append(record)
        model = self._models.setdefault(record.frozen, SizeModel(record.size))
        model.add(record.size, record.seconds, record.cut_off)
        if record.entries > _LARGEST_MATRIX:
            model.largest_size = min(model.largest_size, record.size)
        if record.frozen is None and record.parameters:
            self._parameters_at[record.size] = record.parameters

    def chosen(self) -> list[Generated]:
        """The best instances so far, the easiest first. Spares stand in for any open slots."""
        stand_ins = [item for _, item in self._nearest_pairs(self._spares)]
        return sorted(self.placed + stand_ins, key=lambda item: item.seconds or 0)

    def _nearest_pairs(self, items: list[Generated]) -> list[tuple[_Slot, Generated]]:
        """Match the open slots with these instances, so that their times are as near as can be."""
        from scipy.optimize import linear_sum_assignment

        slots = [slot for slot in self._slots if slot.item is None]
        times = np.log([item.seconds or 0 for item in items])
        distances = np.subtract.outer([slot.target for slot in slots], times) ** 2
        matched = zip(*linear_sum_assignment(distances), strict=True)
        return [(slots[row], items[column]) for row, column in matched]

    def shortfall(self) -> str | None:
        """What was reached, if that is not what was wanted."""
        times = [item.seconds or 0 for item in self.chosen()]
        if len(times) < self.count:
            reached = f"its runs took {self.reached}" if self.reached else "it decided none in time"
            if self.reached and any(run.cut_off for run in self._models[None].observations):
                reached += ", or did not end in time"
            return f"only {len(times)} of {self.count} instances take {self.wanted}: {reached}"
        if not (self._slots[0].item and self._slots[-1].item):
            return f"its times reach only from {TimeRange(times[0], times[-1])}, not {self.wanted}"
        if self.filled < self.count:
            low, high = max(pairwise(times), key=lambda gap: gap[1] / gap[0])
            return f"its times do not spread evenly: none is from {TimeRange(low, high)}"
        return None

    def _frozen_for(self, slot: _Slot) -> object:
        """If times jump over this slot from one size to the next, the value to hold instead."""
        stepwise = self.family.scaling.stepwise
        below, above, fitted = self._models[None].bracket(slot.target)
        if stepwise in (None, *self.family.fixed) or below is None or above != below + 1:
            return None
        value, next_value = (
            self._parameters_at.get(size, {}).get(str(stepwise)) for size in (below, above)
        )
        distance = min(slot.target - fitted[below], fitted[above] - slot.target)
        if value in (None, next_value) or self._is_within(slot, distance):
            return None
        if value not in self._models:
            same = [each for each in self._models[None].observations if each.size == below]
            self._models[value] = SizeModel(below, same)
        return value

    def _is_within(self, slot: _Slot, distance: float) -> bool:
        return distance <= min(slot.tolerance, self._widest_tolerance)

    def _note_time(self, item: Generated) -> None:
        assert item.seconds is not None
        low, high = self.reached or (math.inf, 0)
        self.reached = TimeRange(min(low, item.seconds), max(high, item.seconds))

    def _offer(self, item: Generated) -> None:
        self._note_time(item)
        key = digest(item.instance)
        if self.wanted.low <= (item.seconds or 0) <= self.wanted.high and key not in self._digests:
            self._digests.add(key)
            self._spares.append(item)

    def _place_spares(self) -> None:
        unplaced = []
        for item in self._spares:
            value = math.log(item.seconds or 0)
            fitting = [
                slot
                for slot in self._slots
                if slot.item is None and self._is_within(slot, abs(slot.target - value))
            ]
            if fitting:
                min(fitting, key=lambda slot: abs(slot.target - value)).item = item
            else:
                unplaced.append(item)
        self._spares = unplaced
