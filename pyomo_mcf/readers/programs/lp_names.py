"""Names in an LP file that may not be what its author meant.

The format says that Leeds-York is a difference and that 2nd is twice nd, but some programs write
any name as it was given. It also allows names such as x/2, which a person types as arithmetic.
"""

from __future__ import annotations

import re

from pyomo_mcf.readers.programs.draft import Draft
from pyomo_mcf.readers.programs.lp_tokens import FUNCTION, Kinds, names_in, shape

# The opening comments of Gurobi, SCIP and PuLP. Each puts blanks around every name.
WRITES_ANY_NAME = re.compile(
    r"\s*(\\.*\n\s*)*\\ *(LP format . for model browsing|SCIP STATISTICS)"
    r"|\\\* \S+ \*\\\nM(in|ax)imize\n"
)
_INDEX = re.compile(r"(?<=.)(\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\})")
_ARITHMETIC = re.compile(r"[(){}/;|\\\xb2\xb3\xb7\xd7\xf7\u2010-\u2015\u2200-\u22ff]|[.,!%]$|^%")
_MAY_BE_A_NAME = re.compile(r"[vn][-+vn*]+")


def warn_of_names(draft: Draft, kinds: Kinds) -> None:
    if any(_has_arithmetic(word, kind) for word, kind in kinds.unusual.items()):
        names = [name for name in draft.variables if _is_arithmetic(name)]
        doubt = "is read as one name, as the format has no arithmetic but sums of multiples"
        draft.warn_of(names, f"{doubt}, such as 0.5 x + 2 y")
    if any("v" in kind and _MAY_BE_A_NAME.fullmatch(kind) for kind in kinds.unusual.values()):
        doubt = "is read as arithmetic. If that is meant, put blanks in it, and if not, rename it"
        draft.warn_of(_split_names(draft, kinds), doubt)


def two_way_names(draft: Draft, kinds: Kinds) -> tuple[list[str], bool]:
    """Words kept whole that are also arithmetic on other variables, and whether all are so."""
    whole = kinds.kept_whole
    names = [name for name in draft.variables if shape(name) in whole] if whole else []
    known = draft.variables.keys()
    found = [name for name in names if (parts := set(names_in(name))) and parts <= known]
    return found, len(found) == len(names)


def _has_arithmetic(word: str, kinds: str) -> bool:
    return "v" in kinds and any(map(_is_arithmetic, [word] if kinds == "v" else names_in(word)))


def _is_arithmetic(name: str) -> bool:
    bare, indices = name, 1
    while indices:
        bare, indices = _INDEX.subn("", bare)
    return bool(_ARITHMETIC.search(bare) or re.match(FUNCTION, name, re.IGNORECASE))


def _split_names(draft: Draft, kinds: Kinds) -> list[str]:
    """The words that were split, although nothing shows that their parts are variables.

    A variable is shown by a word that cannot be a longer name, or by two words such as 2x and 3x.
    """
    shown: set[str] = set()
    multiplied: set[str] = set()
    doubtful = {}
    for word in dict.fromkeys(draft.text.split()):
        kind = kinds[shape(word)]
        names = [name for name in names_in(word) if name in draft.variables and kind != "l"]
        if not _MAY_BE_A_NAME.fullmatch(kind) or kind == "n*v":
            shown.update(names)
            continue
        doubtful[word] = names
        if kind == "nv":
            shown.update(multiplied.intersection(names))
            multiplied.update(names)
    return [word for word, names in doubtful.items() if not shown.issuperset(names)]
