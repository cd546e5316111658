"""YAML that means what was typed: 19:00, no, 007 and dates stay text, and 1e-3 is a number."""

import re
from collections.abc import Hashable
from itertools import chain
from typing import Any, ClassVar

import yaml
from yaml.constructor import ConstructorError

from loadweave.errors import InputError
from loadweave.limits import MAX_YAML_VALUES

_TAG = "tag:yaml.org,2002:"
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,99})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)|\.nan|\.NaN",
    "merge": r"<<",
}
# These hold names, so `id: 1.10` is not the number 1.1.
_TEXT_KEYS = {"id", "name", "column", "file", "sheet"}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, pattern in _PLAIN_SCALARS.items()]
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Checks each mapping as typed, before `<<` merges others into it."""
        node = super().compose_mapping_node(anchor)
        seen: set[Hashable] = set()
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.value in seen:
                raise ConstructorError(None, None, f"{key.value!r} is given twice; keep one", key.start_mark)
            seen.add(key.value)
            for name in value.value if key.value == "column" and value.id == "sequence" else [value]:
                if (
                    key.value in _TEXT_KEYS
                    and isinstance(name, yaml.ScalarNode)
                    and name.tag != _TAG + "null"
                ):
                    name.tag = _TAG + "str"
        return node

    def construct_document(self, node: yaml.Node) -> Any:
        _count_values(node, {})
        return super().construct_document(node)


def _count_values(node: yaml.Node, counted: dict[yaml.Node, int | None]) -> int:
    """With aliases written out. Ten short lines of them can stand for billions of values."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if node not in counted:
        counted[node] = None
        parts = chain.from_iterable(node.value) if isinstance(node, yaml.MappingNode) else node.value
        counted[node] = 1 + sum(_count_values(part, counted) for part in parts)
    if (count := counted[node]) is None:
        raise ConstructorError(None, None, "an alias here stands for what holds it", node.start_mark)
    if count > MAX_YAML_VALUES:
        problem = f"its aliases stand for more than {MAX_YAML_VALUES:,} values; use fewer, or write JSON"
        raise ConstructorError(None, None, problem, node.start_mark)
    return count


def parse_yaml(text: str) -> object:
    # Text copied from a page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda spaces: " " * len(spaces[0]), text)
    try:
        documents = [found for found in yaml.load_all(text, _Loader) if found is not None]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        problem = "use spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{where}is not valid YAML: {problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"is not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise InputError(f"holds {len(documents)} YAML documents; one would do")
    return documents[0]
