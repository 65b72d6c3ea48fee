"""Formats that we do not read, but that could pass for an edge list. Each is refused by name."""

from typing import NamedTuple


class OtherFormat(NamedTuple):
    name: str
    # This is searched for in each line of the file's start, in any letter case.
    signature: str
    suffixes: tuple[str, ...] = ()
    remedy: str = "save it as GraphML, Pajek or an edge list"


_AS_EDGES = "write an edge list, with a row for each variable of each rule: regulator, target, sign"
_RULE = r"[ \t]*\w+[ \t]*,[\w \t!&|()]+"

OTHER_FORMATS = (
    OtherFormat("UCINET's DL format", r"\A\s*dl\b[\s,]*(n[rcm]?\b|format|data|labels)"),
    OtherFormat(
        "Graphviz's DOT", r"^[ \t]*(strict\s+)?(di)?graph\b[^\n\[,]{0,200}\s?\{\s*(?![\s'}])"
    ),
    OtherFormat("LEDA's format", r"^LEDA\.GRAPH"),
    OtherFormat("GUESS's GDF", r"\A\s*nodedef>"),
    OtherFormat("NetDraw's VNA", r"\A\s*\*node (data|properties)"),
    OtherFormat("Tulip's format", r"\A\s*\(tlp\b"),
    OtherFormat(
        "LGL, which igraph converts",
        r"\A(?=(?:.*\n){0,500}?(\S+)(?: \S+)?\n(?:.*\n){0,500}?# \1\n)# \S+\n",
        (".lgl",),
    ),
    OtherFormat(
        "the Trivial Graph Format", r"\A([0-9]+[ \t]+[^0-9\s].*\n)+#[ \t]*\n[0-9]+[ \t]+[0-9]+"
    ),
    OtherFormat(
        "BoolNet's rules",
        rf"^[ \t]*targets\s*,\s*(factors|functions)\b|^(?={_RULE}$).*[,&|(][ \t]*![\w(]",
        (".bnet",),
        _AS_EDGES,
    ),
    OtherFormat(
        "AEON's format",
        r"^[ \t]*\$[ \t]*\w+[ \t]*:|^#position:\w+:|^\w+[ \t]*-[>|?]?\?[ \t]*\w+[ \t]*$",
        (),
        "keep only its lines with `->` and `-|`, without any `?`",
    ),
    OtherFormat(
        "BooleanNet's rules",
        r"^[ \t]*(?:[0-9]+[ \t]*:[ \t]*)?\w+[ \t]*\*[ \t]*=",
        (".booleannet",),
        _AS_EDGES,
    ),
    OtherFormat("SBML", r"\A\s*(<[?!][^<]*)*<sbml\b", (), _AS_EDGES),
    OtherFormat(
        "what `learn` prints",
        r"^.+ <- .* \([0-9,]+ updates?\b|^error on [0-9,]+ .*updates",
        (),
        "let it write the network, as with -o network.csv",
    ),
)
