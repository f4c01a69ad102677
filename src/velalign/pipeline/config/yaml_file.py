"""From a YAML file to nested dicts and lists of text, and the line on which each key stands."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from velalign.base.errors import InputError
from velalign.base.text import decode

MAX_NODES = 200_000  # aliases let a short file stand for a huge one
MAX_DEPTH = 20
Key = tuple[str, ...]
Origins = dict[Key, str]


def _place(node: yaml.Node) -> str:
    return f"{node.start_mark.name}, line {node.start_mark.line + 1}"


def _text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"{_place(node)}: a key must be a name, not a list or a section")
    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in node.value):
        raise InputError(
            f"{_place(node)}: a \\ escape stands for no character; use 'single quotes'"
        )
    return str(node.value).strip()


def _plain(node: yaml.Node, key: Key, origins: Origins, seen: Iterator[int], depth: int) -> Any:
    """Scalars stay text, since YAML's own guesses differ for 1e-4, 1.0e-4, 010 and "no"."""
    if next(seen) > MAX_NODES or depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, yaml.ScalarNode):
        if node.tag.endswith(":null"):
            return None
        return _text(node)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*key, "item"), origins, seen, depth + 1) for item in node.value]
    shared: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, value in node.value:
        name = _text(name_node)
        here = _place(name_node)
        if name_node.tag.endswith(":merge"):
            sources = [value]
            if isinstance(value, yaml.SequenceNode):
                sources = value.value
            for source in sources:
                if not isinstance(source, yaml.MappingNode):
                    raise InputError(f"{here}: << takes a section, as in `<<: *shared`")
                found: Origins = {}
                shared = _plain(source, key, found, seen, depth + 1) | shared
                origins.update({inner: at for inner, at in found.items() if inner not in origins})
        elif name in own:
            raise InputError(
                f"{'.'.join((*key, name))} ({here}): repeats the key at {origins[*key, name]}; "
                "keep one of them"
            )
        else:
            origins[*key, name] = here
            own[name] = _plain(value, (*key, name), origins, seen, depth + 1)
    return shared | own


def read(path: Path, origins: Origins) -> dict[str, Any]:
    """The sections of the YAML file at `path`. Adds the file and line of each key to `origins`."""
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from None
    try:
        loader = yaml.SafeLoader(text)
        loader.name = str(path)
        root = loader.get_single_node()
        if root is None:
            return {}
        tree = _plain(root, (), origins, count(), 0)
    except RecursionError:
        raise InputError(f"{path} is too large or too deeply nested for a config") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None)
        where = str(path)
        if mark:
            where += f", line {mark.line + 1}"
        raise InputError(
            f"{where}: not valid YAML ({problem or 'an unreadable character'}); "
            "check the brackets, indent with spaces, and put a \\ only in 'single quotes'"
        ) from None
    if not isinstance(tree, dict | None):
        raise InputError(f"{path} must hold sections such as `sweep:`; see config/README.md")
    return tree or {}
