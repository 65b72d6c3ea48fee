"""How files state an edge's sign and direction: by a number, a word, an arrow, or a flag."""

import re
from collections.abc import Mapping
from enum import Enum, auto

from whosways.formats.tables import heading_word, number

#: The headings of a column or an attribute that holds nothing but signs.
SIGN_HEADING = re.compile(r"sign|effect|polarity|mode|mor|regulation")
#: The headings of one that names the kind of an edge, which may be its sign.
RELATION_HEADING = re.compile(r"type|relation|interaction|kind|layer|sign|effect")
#: An arrow that is spelled as a word of its own, such as `->`, `<--` or `⊣`.
ARROW = re.compile(r"<?[-=–—~]*>|<[-=–—~]*|[-=]+\||\|[-=]+|--+|[←→↔⇐⇒⇔⟵⟶⟷⊢⊣]")

_WORDS = {
    1: re.compile(r"\+|-+>|<-+|[→←]|up|pos(itive)?|activ.*|stimul.*|promot.*|induc.*|up.?regul.*"),
    -1: re.compile(
        r"-|−|-+\||\|-+|[⊣⊢]|down|neg(ative)?|inhib.*|repress.*|suppress.*|down.?regul.*"
    ),
}
_FLAG_HEADING = re.compile(r"(?:is|consensus)?((?:stimulat|activat|inhibit|repress)[a-z]{2,3})")
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class Direction(Enum):
    FORWARD = auto()
    BACKWARD = auto()
    BOTH = auto()


def sign_of(value: object) -> int | None:
    """The sign that a number or a relation states, if any."""
    text = str(value).strip().lower()
    if amount := number(text):
        return 1 if amount > 0 else -1
    return next((sign for sign, words in _WORDS.items() if words.fullmatch(text)), None)


def direction_of(relation: str) -> Direction:
    """Which way a relation between two agents points. Anything but an arrow points forward."""
    if not ARROW.fullmatch(relation):
        return Direction.FORWARD
    backward = relation[0] in "<|←⇐⟵⊢"
    forward = relation[-1] in ">|→⇒⟶⊣"
    if backward == forward:
        return Direction.BOTH
    return Direction.FORWARD if forward else Direction.BACKWARD


def flagged_sign(heading: str) -> int | None:
    """The sign that a heading such as OmniPath's `is_inhibition` asks about."""
    found = _FLAG_HEADING.fullmatch(heading_word(heading))
    return sign_of(found[1]) if found else None


def flag_of(value: object) -> bool | None:
    return _FLAGS.get(str(value).strip().lower().removesuffix(".0"))


def signs_by_flags(flags: Mapping[int, object]) -> list[object]:
    """The signs whose flags are set, or one that is unclear. A lone flag is that of inhibition."""
    if 1 not in flags and flag_of(flags[-1]) is False:
        return [1]
    return [sign for sign, value in flags.items() if flag_of(value)] or [""]


def sign_in(attributes: Mapping[str, object]) -> object:
    """What an edge's attributes say of its sign, or None. Only `sign` is sure to be one."""
    if attributes.get("sign") is not None:
        return attributes["sign"]
    for name, value in attributes.items():
        word = heading_word(str(name))
        if SIGN_HEADING.fullmatch(word) or RELATION_HEADING.search(word):
            amount = number(str(value))
            if amount == -1 or (amount is None and sign_of(value)):
                return value
    return None
