"""One face for the containers of ROS messages: rosbag2 folders, .db3, .mcap and ROS 1 .bag files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dozer_distribution.errors import EmptyCloudError, InputError
from dozer_distribution.files.reporting import library, parsing

POINT_CLOUD2 = "sensor_msgs/msg/PointCloud2"
GRID_MAP = "grid_map_msgs/msg/GridMap"
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_SUFFIXES = {b"#ROSBAG": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_METADATA = "metadata.yaml"
_ROS1_PROFILE = b"\x04\0\0\0ros1"
_GRID_INFO = "float64 resolution\nfloat64 length_x\nfloat64 length_y\ngeometry_msgs/Pose pose"
_GRID_BODY = (
    "grid_map_msgs/GridMapInfo info\nstring[] layers\nstring[] basic_layers\n"
    "std_msgs/Float32MultiArray[] data\nuint16 outer_start_index\nuint16 inner_start_index"
)


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    count: int


@dataclass(frozen=True)
class Recording:
    topics: list[Topic]
    is_ros1: bool
    _messages: Callable[[list[str]], Iterator[tuple[str, int, bytes]]]

    def messages(self, topics: list[Topic]) -> Iterator[tuple[Topic, int, bytes]]:
        """Each with the nanosecond at which it was recorded, in that order."""
        by_name = {topic.name: topic for topic in topics}
        with parsing("bag"):
            for name, time, data in self._messages(list(by_name)) if topics else ():
                yield by_name[name], time, data

    def decode(self, topic: Topic, data: bytes) -> Any:
        store = typestore(self.is_ros1)
        with parsing(f"message on {topic.name}"):
            return (store.deserialize_ros1 if self.is_ros1 else store.deserialize_cdr)(data, topic.type)


def is_recording(path: Path) -> bool:
    if path.is_dir() or path.name == _METADATA:
        return True
    return bool(_kind(path)) or path.suffix.lower() in _SUFFIXES.values()


@contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    with ExitStack() as stack:
        with parsing("bag"):
            recording = _opened(_located(path), stack)
        yield recording


@cache
def typestore(is_ros1: bool) -> Any:
    """Our own copy of the few types we read, so that a bag's other topics cannot get in the way."""
    typesys = library("rosbags.typesys", "a bag", "rosbags")
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if is_ros1 else typesys.Stores.ROS2_HUMBLE)
    header = "std_msgs/Header header\n"
    definitions = {
        "grid_map_msgs/msg/GridMapInfo": header + _GRID_INFO if is_ros1 else _GRID_INFO,
        GRID_MAP: _GRID_BODY if is_ros1 else header + _GRID_BODY,
        **dict.fromkeys(TF_TYPES, "geometry_msgs/TransformStamped[] transforms"),
    }
    for name, definition in definitions.items():
        if name not in store.fielddefs:
            store.register(typesys.get_types_from_msg(definition, name))
    return store


def _kind(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(16)
    return next((suffix for magic, suffix in _SUFFIXES.items() if start.startswith(magic)), "")


def _located(path: Path) -> Path:
    """A folder that lost its metadata is still readable if it holds a single file."""
    folder = path.parent if path.name == _METADATA else path
    if not folder.is_dir() or (folder / _METADATA).is_file():
        return folder
    files = [file for file in folder.iterdir() if file.suffix in _SUFFIXES.values()]
    if len(files) == 1:
        return files[0]
    inner = next(iter(sorted(folder.glob(f"*/{_METADATA}"))), None)
    advice = f"; did you mean {inner.parent}?" if inner else "; run ros2 bag reindex" if files else ""
    raise InputError(f"is a folder without {_METADATA}, so not a bag{advice}")


def _opened(path: Path, stack: ExitStack) -> Recording:
    kind = "" if path.is_dir() else _kind(path)
    if not kind and not path.is_dir():
        if path.stat().st_size == 0:
            raise EmptyCloudError("the file is empty")
        raise InputError("is not a bag: it starts like no sqlite3, MCAP or ROS 1 recording")
    if kind == ".mcap":
        stream = stack.enter_context(path.open("rb"))
        if _ROS1_PROFILE in stream.read(32):
            return _ros1_mcap(stream)
    if (path.suffix != kind and kind) or set("?#%") & set(str(path)):
        # rosbags goes by the suffix, and puts the path in an SQLite URI unescaped.
        link = Path(stack.enter_context(TemporaryDirectory()), f"bag{kind}")
        link.symlink_to(path.absolute())
        path = link
    module = library("rosbags.rosbag1" if kind == ".bag" else "rosbags.rosbag2", "a bag", "rosbags")
    reader = stack.enter_context(module.Reader(path))

    def messages(names: list[str]) -> Iterator[tuple[str, int, bytes]]:
        for connection, time, data in reader.messages([c for c in reader.connections if c.topic in names]):
            yield connection.topic, time, data

    return Recording(
        _merged([(c.topic, c.msgtype, c.msgcount) for c in reader.connections]), kind == ".bag", messages
    )


def _ros1_mcap(stream: Any) -> Recording:
    """rosbags reads only the ros2 profile."""
    stream.seek(0)
    reader = library("mcap.reader", "a ROS 1 MCAP file", "mcap").make_reader(stream, validate_crcs=True)
    summary = reader.get_summary()
    if summary is None or summary.statistics is None:
        raise InputError("is an MCAP file without an index; run mcap recover")
    counts = summary.statistics.channel_message_counts
    channels = [
        (channel.topic, summary.schemas[channel.schema_id].name.replace("/", "/msg/"), counts.get(key, 0))
        for key, channel in summary.channels.items()
        if channel.schema_id
    ]

    def messages(names: list[str]) -> Iterator[tuple[str, int, bytes]]:
        for _, channel, message in reader.iter_messages(topics=names):
            yield channel.topic, message.log_time, message.data

    return Recording(_merged(channels), True, messages)


def _merged(connections: list[tuple[str, str, int]]) -> list[Topic]:
    """ROS 1 records one connection for each publisher of a topic."""
    counts: dict[tuple[str, str], int] = {}
    for name, kind, count in connections:
        counts[name, kind] = counts.get((name, kind), 0) + count
    return [Topic(name, kind, count) for (name, kind), count in sorted(counts.items())]
