"""Which of `learn`'s options exclude each other."""

from whosways.runtime.errors import InputError

_WITH_SIGNS = ("influence signed", "influence boolean")
#: For each option, why it excludes some others, and which.
_EXCLUSIONS = {
    "certain": ("certain edges are those of exact fits", ("noisy",)),
    "count": ("only exact fits under one rule are counted", ("noisy", "rule unknown")),
    "probabilities": ("probabilities are estimated for positive influence", _WITH_SIGNS),
    "undirected": ("joint inference is for positive influence", _WITH_SIGNS),
    "unrecorded either": (
        "either opinion is allowed for only in exact fits with positive influence",
        ("noisy", "probabilities", *_WITH_SIGNS),
    ),
}


def check_combination(asked: set[str]) -> None:
    for option, (reason, excluded) in _EXCLUSIONS.items():
        if option in asked and (clashes := [other for other in excluded if other in asked]):
            raise InputError(f"{reason}: ask for {option} or {clashes[0]}, not both")
