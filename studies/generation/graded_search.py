"""The search for a graded set: a `Grading` for each family, with its folder kept up to date."""

from collections import Counter
from dataclasses import replace

from whosways.instances.dynamics import derived_seed
from whosways.runtime.errors import NotReachedError, notices
from whosways.runtime.processes.parallel import Progress
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.generation.folder import GeneratedFolder
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.grading import Grading, TimeRange
from whosways.studies.generation.recipe import Recipe, certified, numbered
from whosways.studies.generation.sizes import SizedFamily
from whosways.studies.generation.timing import Prober, in_probing_worker, run_gradings


class GradedSearch:
    """It goes on from whatever the folder holds."""

    def __init__(
        self, recipes: list[Recipe], count: int, wanted: TimeRange, folder: GeneratedFolder
    ) -> None:
        self._recipes = recipes
        self._folder = folder
        self._gradings = [
            Grading(SizedFamily.of(recipe.spec), count, wanted, derived_seed(recipe.seed, place))
            for place, recipe in enumerate(recipes)
        ]
        drafts = list(map(_as_draft, folder.items.values()))
        for grading, state in zip(self._gradings, folder.gradings, strict=False):
            grading.resume(drafts, state)
        folder.replace_all(drafts, folder.gradings)

    def run(self, method: ResolvedMethod, workers: int, progress: Progress) -> None:
        probers = [
            Prober(replace(recipe, certify=False), in_probing_worker(method))
            for recipe in self._recipes
        ]

        def store_progress(done: int, total: int) -> None:
            self._store()
            progress(done, total)

        try:
            run_gradings(list(zip(self._gradings, probers, strict=True)), workers, store_progress)
        finally:
            self._store()
        self._finish(method)

    def _store(self) -> None:
        placed = [_as_draft(item) for grading in self._gradings for item in grading.placed]
        new = [self._witnessed(item) for item in placed if item.name not in self._folder.items]
        self._folder.add(new, [grading.state for grading in self._gradings])

    def _witnessed(self, item: Generated) -> Generated:
        """A set is a certificate that costs nothing. Refutations wait until all is timed."""
        is_free = self._recipes[0].certify and item.witness is not None
        return certified(item, 0) if is_free else item

    def _finish(self, method: ResolvedMethod) -> None:
        """Number the instances from easy to hard, and say what is missing."""
        chosen = [_as_draft(item) for grading in self._gradings for item in grading.chosen()]
        shortfalls = [
            f"{recipe.spec} for {method.spec}: {shortfall}"
            for recipe, grading in zip(self._recipes, self._gradings, strict=True)
            if (shortfall := grading.shortfall())
        ]
        if not chosen:
            raise NotReachedError("; ".join(shortfalls))
        for shortfall in shortfalls:
            notices.warning("%s", shortfall)
        numbers = Counter[str]()
        items = []
        for draft in sorted(chosen, key=lambda item: item.seconds or 0):
            item = self._folder.items.get(draft.name, draft)
            items.append(numbered(item, numbers[item.family]))
            numbers[item.family] += 1
        is_complete = len(items) == sum(grading.count for grading in self._gradings)
        states = [] if is_complete else [grading.state for grading in self._gradings]
        self._folder.replace_all(items, states)


def _as_draft(item: Generated) -> Generated:
    """Each probe has a seed of its own, so a draft's name always means one instance."""
    return numbered(item, item.seed, is_draft=True)
