"""Makes the commands that a message suggests name their store, so that they can be pasted anywhere."""

import re
import shlex
from pathlib import Path

# A suggestion starts a line, or follows a colon or a backtick. It ends at a backtick, a comment or the line's end.
_SUGGESTION = re.compile(r"(?:^|(?<=`)|(?<=: ))settle [a-z][^`\n]*?(?= *(?:`|  #|$))", re.MULTILINE)


def with_store(text: str, store: Path | str) -> str:
    option = f" --store {shlex.quote(str(store))}"
    return _SUGGESTION.sub(lambda found: found[0] if " --store " in found[0] else found[0] + option, text)
