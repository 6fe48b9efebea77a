"""The outline of an LP file: its comments, and the headings that divide it into sections."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.programs.draft import Draft

_COMMENT = r"\*[^\\]*?\*\\(?P<code_follows>(?=[ \t]*[^\s\\]))?|.*"  # after its backslash
_HEADING = re.compile(
    r"""\n(?P<indent>[^\S\n]*)(?=[begilmpsu])(?: (?P<max>max(?:imi[sz]e|imum)?)
    | (?P<min>min(?:imi[sz]e|imum)?) | (?P<bounds>bounds?) | (?P<end>end)
    | (?P<rows>subject[ \t]+to | such[ \t]+that | s\.t\.? | st\.? | user[ \t]+cuts
        | lazy[ \t]+constraints(?:[ \t]+\d(?=[ \t]*$))?)
    | (?P<other>semi-?(?:continuous|integers?) | semis? | sos[12]? | general[ \t]+constraints
        | pwl(?:obj)? | scenario)
    | (?P<integer>gen(?:erals?)?|integers?) | (?P<binary>bin(?:ary|aries)?)
    )(?=:?\s)""",
    re.IGNORECASE | re.VERBOSE | re.MULTILINE,
)
_ROWS_NEXT = re.compile(r"\s*\n\s*(subject to|such that|s\.t\.?|st\.?)[ \t]*\n", re.IGNORECASE)
_NEXT_LINE = re.compile(r"^[^\S\n]*\S", re.MULTILINE)


def remove_comments(draft: Draft, whole_words: bool) -> None:
    """A comment runs from a backslash to the end of its line, or from \\* to *\\."""
    code_follows = []

    def blank(comment: re.Match[str]) -> str:
        if comment["code_follows"] is not None:
            code_follows.append(comment.end())
        return " " + "\n" * comment[0].count("\n")

    text, start = draft.text, r"\\(?<!\S\\)" if whole_words else r"\\"
    draft.text = re.sub(f"{start}(?:{_COMMENT})", blank, text)
    if code_follows:
        doubt = "what follows *\\ is read, though CPLEX and GLPK take the whole line for a comment"
        draft.warnings.append((text.count("\n", 0, code_follows[0]), doubt))


def sections(draft: Draft) -> Iterator[tuple[str, str, str, int]]:
    """The kind, heading, text and first line of each. It must be read before the next is taken."""
    text = f"\n{draft.text}\n"
    kind, heading, start, line = "", "", len(text) - len(text.lstrip()), 0
    for match in _HEADING.finditer(text):
        if not kind:
            if match.lastgroup not in ("max", "min") or match.end("indent") != start:
                break
        elif _is_heading(draft, match, kind):
            yield kind, heading, text[start : match.start()], line
        else:
            continue
        line += text.count("\n", start if kind else 1, match.end())
        kind, heading = str(match.lastgroup), match[0].strip()
        start = match.end() + text.startswith(":", match.end())
    if kind:
        yield kind, heading, text[start:], line
    elif first := text[start:].partition("\n")[0]:
        line = text.count("\n", 1, start)
        raise draft.error(line, f"{quoted(first)} comes before Minimize or Maximize")


def _is_heading(draft: Draft, match: re.Match[str], section: str) -> bool:
    """Variables may be called end, bin or max, and may stand at the start of a line."""
    kind, word, text = match.lastgroup, match[0].strip(), match.string
    if kind in ("max", "min"):
        return False
    end_of_line = text.index("\n", match.end())
    rest = text[match.end() : end_of_line].strip()
    if section in ("max", "min") and " " not in word and _ROWS_NEXT.match(text, match.end()):
        return False
    if word not in draft.variables:
        if rest == ":":
            return kind == "rows" and " " in word
        return not rest or (rest[0] not in "+-<>=:" and rest.lower() != "free")
    following = _NEXT_LINE.search(text, end_of_line)
    if kind == "end":
        return not rest and not following
    if rest or match["indent"] or kind == section:
        return False
    if section in ("integer", "binary") and not (following and following[0][0].isspace()):
        cause = f"{quoted(word)} may be the variable or a heading: rename the variable"
        raise draft.error(text.count("\n", 0, match.start()), cause)
    return True
