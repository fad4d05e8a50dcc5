"""Parse YAML to plain values and their lines, within limits. No tag builds an object."""

from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from mixsim.core.errors import quote
from mixsim.core.values import KeyPath

MOST_DEPTH = 20
MOST_VALUES = 200_000

_TAG = "tag:yaml.org,2002:"
_CONVERTED_TAGS = {_TAG + name for name in ("int", "float", "bool", "null")}
_ALLOWED_TAGS = _CONVERTED_TAGS | {_TAG + name for name in ("str", "timestamp", "value", "seq", "map")}


class YamlFault(Exception):
    """An error that says what is wrong with YAML text, and on which line."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def _check_size(text: str) -> None:
    """Count values as aliases would expand them, before anything is built."""
    sizes: dict[str, int] = {}  # the number of values under each anchor
    open_collections: list[tuple[str | None, int]] = []  # each one's anchor, and the count before it
    count = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        line = event.start_mark.line + 1
        if isinstance(event, events.CollectionStartEvent):
            open_collections.append((event.anchor, count))
            count += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor or ""] = count - before
        elif isinstance(event, events.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, events.NodeEvent):
            count += 1
        if len(open_collections) > MOST_DEPTH:
            raise YamlFault(line, f"nested more than {MOST_DEPTH} levels deep. Flatten it.")
        if count > MOST_VALUES:
            raise YamlFault(line, f"more than {MOST_VALUES:,} values once aliases are expanded. Use fewer.")


class _Builder:
    """A builder turns YAML nodes into plain values, and records the line of each key in `lines`."""

    def __init__(self, yaml: YAML) -> None:
        self.yaml = yaml
        self.lines: dict[KeyPath, int] = {}

    def build(self, node: nodes.Node, path: KeyPath, depth: int = 0) -> Any:
        """Return the value of the node at `path`. Scalars other than numbers, booleans and null stay text."""
        line = node.start_mark.line + 1
        self.lines.setdefault(path, line)
        if depth > MOST_DEPTH:
            raise YamlFault(line, f"aliases nest more than {MOST_DEPTH} levels deep, or loop. Write it out.")
        if str(node.tag) not in _ALLOWED_TAGS:
            raise YamlFault(line, f"the tag {quote(str(node.tag))} is not allowed. Write plain values.")
        if isinstance(node, nodes.SequenceNode):
            return [self.build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, path, depth + 1)
        if str(node.tag) not in _CONVERTED_TAGS:
            return node.value
        try:
            return self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise YamlFault(line, f"{quote(node.value)} cannot be read. Write a plain number.") from None

    def _mapping(self, node: nodes.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        """Return a mapping's values. Its own keys override those that `<<` merges in."""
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
                inherited = self._merged(value, path, depth, line) | inherited
            else:
                self.lines[(*path, key.value)] = line
                own[key.value] = self.build(value, (*path, key.value), depth)
        return inherited | own

    def _merged(self, node: nodes.Node, path: KeyPath, depth: int, line: int) -> dict[str, Any]:
        """Return the keys that `<<` takes from one mapping or a list of them. The earlier mapping wins."""
        parents = [node]
        if isinstance(node, nodes.SequenceNode):
            parents = node.value
        merged: dict[str, Any] = {}
        for parent in parents:
            if not isinstance(parent, nodes.MappingNode):
                raise YamlFault(line, "'<<' merges mappings only. Point it at one.")
            merged = self.build(parent, path, depth) | merged
        return merged


def _syntax_fault(error: MarkedYAMLError) -> YamlFault:
    """Return the parser's complaint with its line and a remedy."""
    line = 1
    if mark := error.problem_mark or error.context_mark:
        line = mark.line + 1
    problem = " ".join(part for part in (error.context, error.problem) if part)
    remedy = "Check brackets, colons and indents"
    if "'\\t'" in problem:
        remedy = "Indent with spaces, not tabs"
    elif "'`'" in problem:
        remedy = "Remove the backticks, which Markdown puts around code"
    return YamlFault(line, f"not valid YAML ({problem}). {remedy}.")


def parse_yaml(text: str) -> tuple[Any, dict[KeyPath, int]]:
    """Return the value of YAML text, and the line of each key. Raise YamlFault if the text is refused."""
    try:
        _check_size(text)
        yaml = YAML(typ="safe", pure=True)
        root = yaml.compose(text)
        if root is None:
            return None, {}
        builder = _Builder(yaml)
        return builder.build(root, ()), builder.lines
    except MarkedYAMLError as error:
        raise _syntax_fault(error) from None
    except (YAMLError, AssertionError) as error:  # ruamel asserts on a %YAML version that it does not know
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise YamlFault(line, f"not valid YAML ({str(error).splitlines()[0]}). Remove it.") from None


def parse_value(text: str) -> Any:
    """Parse one value from the command line. A list needs brackets there, so a leading dash is text."""
    value, _ = parse_yaml(text)
    if isinstance(value, list) and text.lstrip().startswith("-"):
        return text
    return value
