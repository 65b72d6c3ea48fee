"""Seeded benchmark instances, with what is known about each."""

import itertools
import math
import os
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

from whosways.formats.networks.sources import network as read_network
from whosways.formats.paths import PathLike, path_text
from whosways.instances.dynamics import influencer_columns
from whosways.instances.rules import MAJORITY, Rule, as_rule
from whosways.instances.specs import code_digest
from whosways.runtime.deferred import nx
from whosways.runtime.errors import InputError, excerpt, real_number, silenced, whole_number
from whosways.runtime.processes.parallel import Progress, map_unordered, no_progress, worker_count
from whosways.runtime.processes.worker import kill_user_workers
from whosways.solvers.methods import MethodLike, resolve_for_many
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.bench.fingerprints.fingerprint import fingerprint
from whosways.studies.generation.folder import GeneratedFolder, SetDefinition, Timing
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.graded_search import GradedSearch
from whosways.studies.generation.grading import TimeRange
from whosways.studies.generation.rebuild import manifest_named, rebuild
from whosways.studies.generation.recipe import Recipe, certified, numbered, warn_of_uncertified


def generate(
    family: PathLike | Iterable[str],
    count: int = 1,
    *,
    rule: Rule | str = MAJORITY,
    seed: int = 0,
    shuffle: bool = False,
    defeat: MethodLike | None = None,
    network: "nx.Graph | None" = None,
    time_limit: float | None = 60.0,
    output: PathLike | None = None,
    progress: Progress | None = None,
    certify: bool = False,
    defeat_limit: float | None = None,
    defeat_rate: float | None = None,
    seconds: str | tuple[float, float] | None = None,
    timed: MethodLike | None = None,
    workers: int | None = None,
) -> list[Generated]:
    """Draw instances from a family, such as `planted:n=50,m=50,k=15`, or from each of several.

    Parameters
    ----------
    family
        Its name, and any parameters after a colon. `whosways generate --help` lists them. Or a
        `manifest.json`, whose set is then made again and checked against its digests.
    count
        The number of draws from each family. A reduction's draw is a pair: at the optimum, and one
        below. With `seconds`, it is the number of instances.
    shuffle
        Put rows and columns in random order, and drop the agents' names.
    defeat
        Keep only the feasible instances on which this method gives up. For an exact method, a
        function or a program, also those that it cannot decide in time and we can certify.
    network
        The graph for `vertex-cover` and `dominating-set`.
    time_limit
        Seconds for each solver call. An instance that it leaves open has the status `unknown`.
    output
        A folder for the instances and `manifest.json`. If it holds a part of the same set, only
        what is missing is made.
    certify
        Give each instance a certificate of its status, in the folder `certificates`.
    defeat_limit
        Seconds for the method to defeat; by default, `time_limit`.
    defeat_rate
        Keep those on which it fails with at least this probability, by a test on fresh seeds.
    seconds, timed
        A range, as `(1, 30)` or `"1:30"`, and a method, by default `auto`. Sizes are then chosen so
        that its CPU times spread over that range, and the easiest instance comes first.
    workers
        Processes to use: by default all cores with `seconds`, and otherwise this one alone.

    Returns
    -------
    list[Generated]
        Each has its `instance`, `name`, `parameters` and `status`.

    Examples
    --------
    >>> [str(item.status) for item in ws.generate("steiner:n=9")]
    ['feasible', 'infeasible']
    """
    count = whole_number(count, "count", 1, 10**7)
    specs: list[Any] = (
        list(family) if isinstance(family, Iterable) and not isinstance(family, str) else [family]
    )
    progress = progress or no_progress
    if manifest := next(filter(None, map(manifest_named, specs)), None):
        given = (defeat, defeat_limit, defeat_rate, seconds, timed)
        is_default = (count, as_rule(rule), seed) == (1, MAJORITY, 0) and not (shuffle or certify)
        if len(specs) > 1 or not is_default or any(value is not None for value in given):
            raise InputError(
                f"{manifest}: a manifest defines its set, and takes only a time limit and a network"
            )
        limit = None if time_limit is None else real_number(time_limit, "time_limit")
        cores = 1 if workers is None else worker_count(workers)
        return rebuild(manifest, output, network, limit, cores, progress)
    recipes = [
        Recipe.checked(
            spec,
            rule,
            seed,
            shuffle,
            defeat,
            network,
            time_limit,
            defeat_limit,
            certify,
            defeat_rate,
        )
        for spec in specs
    ]
    _check_distinct(recipes)
    if seconds is None and timed is not None:
        raise InputError("timed needs seconds: the range of times, as in 1:30")
    if seconds is not None and defeat is not None:
        raise InputError("seconds keeps instances that a method decides, so it excludes defeat")
    workers = 1 if workers is None and seconds is None else worker_count(workers)
    try:
        method = None if seconds is None else resolve_for_many("auto" if timed is None else timed)
        wanted = None if seconds is None else _time_range(seconds)
        definition = _definition(recipes, count, method, wanted)
        with GeneratedFolder.opened(output, definition, recipes[0].time_limit) as folder:
            if method and wanted:
                _grade(recipes, count, method, wanted, folder, workers, progress)
            else:
                _draw(recipes, count, folder, workers, progress)
    finally:
        kill_user_workers()
    made = list(folder.items.values())
    if certify:
        warn_of_uncertified(sum(item.certificate is None for item in made))
    return made


def _definition(
    recipes: list[Recipe], count: int, timed: ResolvedMethod | None, wanted: TimeRange | None
) -> SetDefinition:
    first = recipes[0]
    opponent = first.opponent
    arguments = {
        "families": [recipe.spec for recipe in recipes],
        "count": count,
        "rule": str(first.rule),
        "seed": first.seed,
        "shuffle": first.shuffle,
        "certify": first.certify,
        "seconds": wanted and list(wanted),
        **_method_arguments("timed", timed),
        **_method_arguments("defeat", opponent.method if opponent else None),
        "defeat_limit": opponent.limit if opponent and opponent.limit != math.inf else None,
        "defeat_rate": opponent and opponent.rate,
    }
    networks = {}
    for recipe in recipes:
        name = recipe.options.get("network")
        if name is not None and (recipe.network is not None or os.path.isfile(path_text(name))):
            with silenced():
                graph = read_network(name) if recipe.network is None else recipe.network
                networks[name] = [sorted(each.tolist()) for each in influencer_columns(graph)]
    timing = Timing(timed.source or timed.spec, wanted) if timed and wanted else None
    return SetDefinition(arguments, networks, timing)


def _method_arguments(role: str, method: ResolvedMethod | None) -> dict[str, str | None]:
    name = None if method is None else method.source or method.spec
    code = None if method is None else code_digest(fingerprint(method).text)
    return {role: name, f"{role}_fingerprint": code}


def _check_distinct(recipes: list[Recipe]) -> None:
    if not recipes:
        raise InputError("the list of families is empty")
    for first, second in itertools.combinations(recipes, 2):
        if (first.family, first.options) == (second.family, second.options):
            raise InputError(f"{second.spec} is given twice: raise the count instead")


def _time_range(given: str | tuple[float, float]) -> TimeRange:
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = math.nan
        high = math.nan
    if not 0 < low < high < math.inf:
        raise InputError(
            f"seconds is LOW:HIGH with 0 < LOW < HIGH, as in 1:30, not {excerpt(given)}"
        )
    return TimeRange(low, high)


def _draw(
    recipes: list[Recipe], count: int, folder: GeneratedFolder, workers: int, progress: Progress
) -> None:
    """The first `count` draws of each recipe. A family's second recipe continues its numbers."""
    families = [recipe.family for recipe in recipes]
    places = {recipe.spec: place for place, recipe in enumerate(recipes)}

    def position_of(item: Generated) -> int:
        return places.get(str(item.spec), 0) * count + item.index

    def draw(position: int) -> list[Generated]:
        place, index = divmod(position, count)
        first_number = count * families[:place].count(families[place])
        return [numbered(item, first_number + index) for item in recipes[place].draw(index)]

    # Only what an earlier call left is tried here. A new draw brings its own certificate.
    _certify(recipes[0], folder, workers, no_progress)
    total = count * len(recipes)
    held = set(map(position_of, folder.items.values()))
    missing = (position for position in range(total) if position not in held)
    draws = map_unordered(draw, missing, workers, runs_user_code=bool(recipes[0].opponent))
    with closing(draws):
        for done, items in enumerate(draws, len(held) + 1):
            folder.add(items)
            progress(done, total)
    folder.replace_all(sorted(folder.items.values(), key=position_of), [])
    folder.is_complete = True


def _grade(
    recipes: list[Recipe],
    count: int,
    method: ResolvedMethod,
    wanted: TimeRange,
    folder: GeneratedFolder,
    workers: int,
    progress: Progress,
) -> None:
    total = count * len(recipes)
    # A certificate counts as a further step for each instance.
    steps = 2 * total if recipes[0].certify else total
    if folder.gradings or not folder.items:
        search = GradedSearch(recipes, count, wanted, folder)
        search.run(method, workers, lambda done, _: progress(done, steps))
    _certify(recipes[0], folder, workers, lambda done, left: progress(steps - left + done, steps))
    folder.is_complete = not folder.gradings


def _certify(recipe: Recipe, folder: GeneratedFolder, workers: int, progress: Progress) -> None:
    """Make the certificates that are missing, if any are wanted."""
    lacking = [item for item in folder.items.values() if item.certificate is None]
    if not (recipe.certify and lacking):
        return
    prove = partial(certified, time_limit=recipe.time_limit)
    with closing(map_unordered(prove, lacking, workers)) as proved:
        for done, item in enumerate(proved, 1):
            folder.add([item])
            progress(done, len(lacking))
