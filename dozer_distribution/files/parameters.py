"""Parameter files: plain YAML, or the same file that the ROS node takes."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from dozer_distribution.config import PARAMETERS
from dozer_distribution.errors import InputError, ParameterError
from dozer_distribution.files.reporting import PathLike, library, one_line, quoted, reading, remark
from dozer_distribution.files.text import read_text

_NODE_NAME = "dozer_distribution"
_WRAPPER = "ros__parameters"
_OF_ROS_ITSELF = ("use_sim_time", "start_type_description_service", "qos_overrides")
_MAX_VALUES = 1_000_000  # aliases can multiply a small file without bound


def read_parameters(path: PathLike) -> dict[str, Any]:
    """The values under their dotted names, for `Config.with_values`, which checks them."""
    with reading(path) as file:
        document = _document(file)
        if document is None:
            remark(path, "is empty, so it sets no parameter")
            return {}
        if not isinstance(document, dict):
            raise ParameterError(f"must hold lines of 'name: value', got {quoted(document)}")
        values = _flattened(document)
        if any(_WRAPPER in name.split(".") for name in values):
            values = _for_our_node(file, values)
        values = {name: value for name, value in values.items() if not _is_idle(name, value)}
        for name, value in values.items():
            _check_value(name, value)
        return values


def _document(path: Path) -> Any:
    yaml = library("yaml", "a parameter file", "PyYAML")
    text = re.sub(r"(?m)[ \t]+$", "", read_text(path).replace("\u00a0", " "))
    try:
        roots = [root for root in yaml.compose_all(text, yaml.SafeLoader) if root.value]
        if len(roots) > 1:
            raise ParameterError(f"holds {len(roots)} YAML documents; keep one")
        return _built(roots[0], iter(range(_MAX_VALUES))) if roots else None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        problem = "it has a tab; use spaces" if has_tab else one_line(error.problem)
        raise InputError(f"not valid YAML at line {line + 1}: {problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {one_line(error)}") from None
    except RecursionError:
        raise InputError("the YAML is nested too deeply, or refers to itself") from None


def _built(node: Any, budget: Iterator[int]) -> Any:
    if next(budget, None) is None:
        raise InputError(f"expands to more than {_MAX_VALUES:,} values")
    if node.id == "scalar":
        return _scalar(node)
    if node.id == "sequence":
        return [_built(item, budget) for item in node.value]
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, item in node.value:
        name, value = str(key.value).strip(), _built(item, budget)
        if name == "<<" and isinstance(value, dict | list):
            for defaults in value if isinstance(value, list) else [value]:
                merged = {**defaults, **merged} if isinstance(defaults, dict) else merged
        elif name in own:
            raise ParameterError(f"line {key.start_mark.line + 1}: {quoted(name)} is given twice")
        else:
            own[name] = value
    return merged | own


def _scalar(node: Any) -> Any:
    """YAML 1.1 would read 010 as 8 and 1:30 as 90. What is not plainly a number stays text."""
    text, kind = node.value, node.tag.rpartition(":")[2]
    if kind == "null":
        return None
    if kind == "bool":
        return text.lower() in ("true", "yes", "on")
    if node.style is None and re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if node.style is None and re.fullmatch(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\.nan|\.inf)", text.lower()):
        return float(re.sub(r"\.(?=nan|inf)", "", text.lower()))
    return text


def _flattened(section: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in section.items():
        inner = _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        if twice := values.keys() & inner.keys():
            raise ParameterError(f"{quoted(min(twice))} is given twice")
        values |= inner
    return values


def _for_our_node(path: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Wildcard sections first, then the one that names our node, in whatever namespace."""
    sections: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        node, wrapper, rest = f".{name}.".partition(f".{_WRAPPER}.")
        if not wrapper:
            raise ParameterError(f"{quoted(name)} stands outside {_WRAPPER}; check its indentation")
        section = sections.setdefault(re.sub("[./]+", "/", node).strip("/"), {})
        if rest:
            section[rest[:-1]] = value
    ours = [node for node in sections if fnmatchcase(_NODE_NAME, node.rpartition("/")[2] or "*")]
    named = [node for node in ours if node.endswith(_NODE_NAME)]
    if not ours and len(sections) == 1:
        ours = list(sections)
        remark(path, f"has no section for {_NODE_NAME}; using the one for {quoted(ours[0])}")
    if not ours or len([node for node in named if "*" not in node]) > 1:
        raise ParameterError(
            f"needs one section for {_NODE_NAME} or /**; it has {quoted(', '.join(sections))}"
        )
    ordered = sorted(ours, key=lambda node: (node in named, "*" not in node))
    return {name: value for node in ordered for name, value in sections[node].items()}


def _is_idle(name: str, value: Any) -> bool:
    """ROS's own parameters, and a section whose lines are all commented out."""
    is_section = value is None and any(known.startswith(f"{name}.") for known in PARAMETERS)
    return is_section or name.split(".")[0] in _OF_ROS_ITSELF


def _check_value(name: str, value: Any) -> None:
    if re.search(r"(^|\.)ros_?parameters\.", name):
        raise ParameterError(f"{_WRAPPER} is spelt with two underscores")
    if value is None:
        raise ParameterError(f"{quoted(name)} has no value")
    if "\ufffd" in f"{name}{value}":
        raise InputError(f"{quoted(name)} has letters in an unknown encoding; save the file as UTF-8")
