"""Parses the config file, and explains the usual slips in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ledpanel.errors import ConfigError
from ledpanel.textfile import read_text

_MAX_BYTES = 1 << 20
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# Text copied from a web page has no-break spaces. Strings are matched so as to leave them alone.
_STRING_OR_ODD_SPACE = re.compile(
    r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
    r"|(?P<space>[\u00a0\u2007\u202f\u3000\u200b])"
)
# The first pattern that is found in the faulty line gives the remedy.
_REMEDIES = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'use straight quotes (") instead of curly ones',
    r"^\s*(;|//)": "begin a comment with #",
    r'=\s*"[^"]*\\': "write a path with / instead of \\",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o|on|off)\s*(#|$)": "write true or false",
    r"=\s*\d+,\d": "write a number with a decimal point and no commas",
    r"=\s*0\d+\s*(#|$)": "write the number without a leading zero",
    r"=\s*\.\d": "write a 0 before the decimal point",
    r"=\s*[\d._]+\s*(%|[kMmu]?(Hz|A|V|s)\b)": "write the number without its unit",
    r"=\s*([A-Za-z/~.]|\d+[A-Za-z])": 'put text in "quotes"',
    r"^\s*\w+\s*:": "write key = value",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, "config", _MAX_BYTES)
    text = _STRING_OR_ODD_SPACE.sub(lambda match: " " if match["space"] else match[0], text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}, {_explain(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path}: a value is too long or too deeply nested") from None


def _explain(message: str, text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    problem = _POSITION.sub("", message)
    if problem.startswith("Cannot"):
        remedy = "give each key and each [section] only once"
    else:
        line = lines[number - 1][:200]
        remedies = (remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, line))
        remedy = next(remedies, 'a line is a [section], key = 1, key = "text" or a # comment')
    return f"line {number}: not valid TOML ({problem}); {remedy}"
