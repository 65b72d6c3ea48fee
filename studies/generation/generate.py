"""Seeded benchmark instances, with what is known about each."""

from whosways.formats.documents import MANIFEST, header, save, write_json
from whosways.formats.output import make_folder
from whosways.formats.paths import PathLike
from whosways.instances.rules import MAJORITY, Rule
from whosways.runtime.deferred import nx
from whosways.runtime.errors import notices, whole_number
from whosways.runtime.processes.parallel import Progress
from whosways.runtime.processes.worker import kill_user_workers
from whosways.solvers.methods import MethodLike
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.recipe import Recipe


def generate(
    family: str,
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
) -> list[Generated]:
    """Draw instances from a family, such as `planted:n=50,m=50,k=15`.

    Parameters
    ----------
    count
        The number of draws. A reduction's draw is a pair: at the optimum, and one below.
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
        A new folder for the instances and `manifest.json`.
    certify
        Give each instance a certificate of its status, in the folder `certificates`.
    defeat_limit
        Seconds for the method to defeat; by default, `time_limit`.
    """
    count = whole_number(count, "count", 1, 10**7)
    recipe = Recipe.checked(
        family, rule, seed, shuffle, defeat, network, time_limit, defeat_limit, certify
    )
    folder = None if output is None else make_folder(output)
    certificates = None
    made: list[Generated] = []
    try:
        for index in range(count):
            for item in recipe.draw(index):
                if folder:
                    save(item.instance, folder / f"{item.name}.json")
                if folder and item.certificate:
                    certificates = certificates or make_folder(folder / "certificates")
                    save(item.certificate, certificates / f"{item.name}.json")
                made.append(item)
            if progress:
                progress(index + 1, count)
    finally:
        kill_user_workers()
        if folder and made:
            entries = [item.to_dict() for item in made]
            write_json(folder / "manifest.json", header(MANIFEST) | {"instances": entries})
    if certify and (uncertified := sum(item.certificate is None for item in made)):
        notices.warning(
            "%d instances have no certificate: none was made within the limits", uncertified
        )
    return made
