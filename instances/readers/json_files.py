"""JSON text, parsed strictly, with errors that name the place."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.limits import MAX_JSON_DEPTH, MAX_JSON_PARTS

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def is_json(text: str) -> bool:
    """Also for JSON under a comment or a code fence, so that it gets JSON's error message."""
    return re.match(r'\s*((//|/\*|```).*\s*)?(\{|\[\s*([\[\]{"\d]|$))', text[:10_000]) is not None


def parse_json(text: str) -> dict[str, Any]:
    content = parse_any_json(text)
    if not isinstance(content, dict):
        raise InputError("should hold one JSON object, {...}, at the top")
    return content


def parse_any_json(text: str) -> Any:
    """NaN and Infinity pass here, so that validation can name the field that holds them."""
    if text.count("{") + text.count("[") > MAX_JSON_PARTS:
        raise InputError(f"has more objects and lists than the limit of {MAX_JSON_PARTS:,}")
    too_deep = InputError(f"is nested more deeply than the limit of {MAX_JSON_DEPTH} levels")
    try:
        content = _loads(text)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "ends too early, as if cut short" if cut else f"is not valid JSON: {error.msg}"
        raise InputError(f"{cause} (line {error.lineno}, column {error.colno})") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    if _depth(text) > MAX_JSON_DEPTH:
        raise too_deep
    return content


def _loads(text: str) -> Any:
    """JSON Lines, which has an object on each line, gives a list of them."""
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
        text = "[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]"
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        where = f" with id {content['id']!r:.60}" if "id" in content else ""
        raise InputError(
            f"the key {key!r:.60} is given {count} times in one object{where}"
            for key, count in Counter(key for key, _ in pairs).items()
            if count > 1
        )
    return content


def _depth(valid_json: str) -> int:
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"', "", valid_json).encode()
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), dtype=np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
