"""YAML text to plain values and the line of each, within stated limits. No tag builds an object."""

from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from mixsim.core.errors import quote
from mixsim.core.values import KeyPath

MOST_DEPTH = 20
MOST_VALUES = 200_000

_TAG = "tag:yaml.org,2002:"
_CONVERTED = {_TAG + name for name in ("int", "float", "bool", "null")}
_PLAIN = _CONVERTED | {_TAG + name for name in ("str", "timestamp", "value", "seq", "map")}


class YamlFault(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def _check_size(text: str) -> None:
    """Count values as aliases would expand them, before anything is built."""
    sizes: dict[str, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    count = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        line = event.start_mark.line + 1
        if isinstance(event, events.CollectionStartEvent):
            open_collections.append((event.anchor, count))
            count += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor or ""] = count - before
        elif isinstance(event, events.NodeEvent):
            count += sizes.get(event.anchor, 1) if isinstance(event, events.AliasEvent) else 1
        if len(open_collections) > MOST_DEPTH:
            raise YamlFault(line, f"nested more than {MOST_DEPTH} levels deep. Flatten it.")
        if count > MOST_VALUES:
            raise YamlFault(line, f"more than {MOST_VALUES:,} values once aliases are expanded. Use fewer.")


class _Builder:
    def __init__(self, yaml: YAML) -> None:
        self.yaml = yaml
        self.lines: dict[KeyPath, int] = {}

    def build(self, node: nodes.Node, path: KeyPath, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        self.lines.setdefault(path, line)
        if depth > MOST_DEPTH:
            raise YamlFault(line, f"aliases nest more than {MOST_DEPTH} levels deep, or loop. Write it out.")
        if str(node.tag) not in _PLAIN:
            raise YamlFault(line, f"the tag {quote(str(node.tag))} is not allowed. Write plain values.")
        if isinstance(node, nodes.SequenceNode):
            return [self.build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, path, depth + 1)
        if str(node.tag) not in _CONVERTED:
            return node.value
        try:
            return self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise YamlFault(line, f"{quote(node.value)} cannot be read. Write a plain number.") from None

    def _mapping(self, node: nodes.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        key_lines: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, nodes.ScalarNode):
                raise YamlFault(line, "a key must be a plain name. Look for a stray bracket or brace.")
            if key.value in key_lines:
                first = key_lines[key.value]
                raise YamlFault(line, f"duplicate key {quote(key.value)}, first on line {first}. Keep one.")
            key_lines[key.value] = line
            if str(key.tag) == _TAG + "merge":
                for parent in value.value if isinstance(value, nodes.SequenceNode) else [value]:
                    if not isinstance(parent, nodes.MappingNode):
                        raise YamlFault(line, "'<<' merges mappings only. Point it at one.")
                    inherited = self.build(parent, path, depth) | inherited
            else:
                self.lines[(*path, key.value)] = line
                own[key.value] = self.build(value, (*path, key.value), depth)
        return inherited | own


def parse_yaml(text: str) -> tuple[Any, dict[KeyPath, int]]:
    try:
        _check_size(text)
        yaml = YAML(typ="safe", pure=True)
        root, builder = yaml.compose(text), _Builder(yaml)
        return (None if root is None else builder.build(root, ())), builder.lines
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = " ".join(filter(None, [error.context, error.problem]))
        remedy = (
            "Indent with spaces, not tabs" if "'\\t'" in problem else "Check brackets, colons and indents"
        )
        raise YamlFault(mark.line + 1 if mark else 1, f"not valid YAML ({problem}). {remedy}.") from None
    except (YAMLError, AssertionError) as error:  # ruamel asserts on a %YAML version that it does not know
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise YamlFault(line, f"not valid YAML ({str(error).splitlines()[0]}). Remove it.") from None


def parse_value(text: str) -> Any:
    """One value on a command line. Lists and mappings need brackets there, so a leading dash is text."""
    value = parse_yaml(text)[0]
    return text if isinstance(value, list) and text.lstrip().startswith("-") else value
