"""A video file, decoded by FFmpeg's libraries through PyAV. They run in this process, and so end with it."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from core import limits, progress
from core.errors import InputError
from core.numerics.linalg import Array
from core.video.film import Film, Size

# FFmpeg goes by a file's content, and some of its formats are lists of other files or addresses to open.
_ONLY_FILMS = {"format_whitelist": "mov,matroska,avi,mpegts,mpeg,mpegvideo,asf,flv,ogg,gif", "protocol_whitelist": "-"}
_UNTAGGED = 2  # a frame's colour space, if the file names none
_MOST_PIXELS = 8192 * 4352


def library(purpose: str) -> Any:
    try:
        import av
    except ImportError:
        cure = 'install Kalmanscope again with [video], or pip install "av<19"'
        raise InputError(f"{purpose} needs the video extra: {cure}") from None
    return av


class Movie(Film):
    """Opening it lists the frames' time stamps, without decoding them."""

    def __init__(self, path: str) -> None:
        self.path, self.name = os.path.abspath(path), os.path.basename(path)
        self._decoder: _Decoder | None = None
        with _opened(self.path) as stream:
            stamps, keys, self.stamped = _index(stream, os.path.getsize(path))
            notes = list(_shortfall(stream, stamps))
            tick, aspect = float(stream.time_base), float(stream.sample_aspect_ratio or 1)
        if not len(stamps):
            raise InputError(f"Cannot read {self.name}: it is damaged, and holds no whole frame.")
        self.stamps, self.keys = stamps, keys  # in the file's ticks; the numbers of frames that need no earlier one
        super().__init__(self.name, (0, 0), (stamps - stamps[0]) * tick, notes)
        with contextlib.closing(_Decoder(self)) as decoder:
            if (first := decoder.frame) is None:
                raise InputError(f"Cannot read {self.name}: none of its frames can be decoded.")
            self.turn = _turn(first)
            width, height = max(1, round(first.width * aspect)), first.height
        limits.refuse_above(width * height, _MOST_PIXELS, f"The number of pixels in a frame of {self.name}")
        self.size = (height, width) if self.turn[0] else (width, height)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_decoder": None}

    def read(self, k: int, size: Size) -> Array | None:
        self._decoder = self._decoder or _Decoder(self)
        if not self._decoder.reach(k):
            return None
        transposed, across, down = self.turn
        picture = self._decoder.picture(size[::-1] if transposed else size)
        return np.ascontiguousarray((picture.swapaxes(0, 1) if transposed else picture)[::down, ::across])

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()
        self._decoder = None


class _Decoder:
    """The open file, standing at frame `k`."""

    def __init__(self, movie: Movie) -> None:
        self._stamps, self._keys, self._stamped = movie.stamps, movie.keys, movie.stamped
        self._av, self._file = library("Reading a video"), contextlib.ExitStack()
        self._scaler = self._av.video.reformatter.VideoReformatter()
        self._stream = stream = self._file.enter_context(_opened(movie.path))
        stream.thread_type, stream.thread_count = "AUTO", min(os.cpu_count() or 1, 4)  # each thread holds frames
        self._frames, self._asked = self._decoded(0), 0
        self.k, self.frame = 0, cast(Any, None)
        self._advance()

    def reach(self, k: int) -> bool:
        """Go to that frame, by way of a key frame if that is quicker. False if it cannot be decoded."""
        keys = self._keys[: np.searchsorted(self._keys, k, "right")].tolist()
        if k < self._asked or keys[-1] > self.k + 1:
            for key in (*keys[:-4:-1], 0):  # some containers seek only roughly, and overshoot
                with contextlib.suppress(self._av.FFmpegError):
                    stamp = int(self._stamps[key])
                    self._stream.container.seek(stamp if key else min(stamp, 0), stream=self._stream)
                self._frames = self._decoded(key)
                self._advance()
                if self.k <= k:
                    break
        self._asked = k
        while self.k < k:
            self._advance()
        return self.k == k

    def picture(self, size: Size) -> Array:
        # Players take an untagged film of high definition for BT.709, and FFmpeg would take it for BT.601.
        space = "ITU709" if self.frame.colorspace == _UNTAGGED and self.frame.height >= 720 else None
        return self._scaler.reformat(self.frame, *size, "rgb24", space, interpolation="AREA", threads=1).to_ndarray()

    def close(self) -> None:
        self._frames, self.frame = iter(()), None
        self._file.close()

    def _advance(self) -> None:
        self.k, self.frame = next(self._frames, (len(self._stamps), None))

    def _decoded(self, k: int) -> Iterator[tuple[int, Any]]:
        for packet in _packets(self._stream):
            try:
                frames = self._stream.decode(packet)
            except self._av.FFmpegError:
                continue
            for frame in frames:
                if self._stamped and frame.pts is not None:
                    k = int(np.searchsorted(self._stamps, frame.pts))
                if not frame.is_corrupt:
                    yield k, frame
                k += 1


@contextlib.contextmanager
def _opened(path: str) -> Iterator[Any]:
    """The file's video stream. FFmpeg is given the open file, since it would take some names for addresses."""
    av, name = library("Reading a video"), os.path.basename(path)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(path, "rb"))
            if not (head := file.read(12)):
                raise InputError(f"Cannot read {name}: the file is empty.")
            file.seek(0)
        except OSError as error:
            raise InputError(f"Cannot open {path}: {error.strerror or error}.") from None
        try:
            container = stack.enter_context(av.open(file, container_options=_ONLY_FILMS, metadata_errors="ignore"))
        except (av.FFmpegError, OSError):
            cut = "its index is missing, as when a recording or a copy is cut short"
            raise InputError(f"Cannot read {name}: {cut if head[4:8] == b'ftyp' else 'it is not a video'}.") from None
        streams = [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]
        if not streams:
            raise InputError(f"Cannot read {name}: it holds no moving pictures.")
        if streams[0].codec_context is None:
            raise InputError(f"Cannot read {name}: its pictures are packed in a way that FFmpeg does not know.")
        yield streams[0]


def _packets(stream: Any) -> Iterator[Any]:
    """As far as they can be read, and then None, which makes a decoder give up the frames that it still holds."""
    with contextlib.suppress(library("Reading a video").FFmpegError, OSError, IndexError):
        yield from (packet for packet in stream.container.demux(stream) if packet.size)
    yield None


def _index(stream: Any, length: int) -> tuple[Array, Array, bool]:
    """The frames' stamps in the order of showing, the key frames' numbers, and whether decoded frames bear the stamps.

    An AVI file has only the times of decoding, and so have some MP4s whose frames are stored out of order. Their
    frames are counted from a key frame.
    """
    stamps, keys, stamped = [], [], stream.container.format.name != "avi"
    for count, packet in enumerate(filter(None, _packets(stream))):
        if count % 256 == 0:
            progress.report(min((packet.pos or 0) / length, 1))
            limits.refuse_above(count, limits.STEPS, "The number of frames")
        stamp = packet.pts if stamped and packet.pts is not None else packet.dts
        if stamp is None or packet.is_discard or packet.is_corrupt:  # a trimmed film keeps frames it does not show
            continue
        stamps.append(stamp)
        if packet.is_keyframe:
            keys.append(stamp)
    ordered = np.unique(np.array(stamps, np.int64))
    indexed = stream.container.format.name.startswith(("mov", "matroska"))  # counting needs exact seeks
    if indexed and stream.codec_context.has_b_frames and keys[:1] == stamps[:1] and np.array_equal(ordered, stamps):
        stamped = False
    return ordered, np.union1d(np.searchsorted(ordered, keys), [0]), stamped


def _shortfall(stream: Any, stamps: Array) -> Iterator[str]:
    """The length of a container may be that of its sound, and the last frame may stand for as long as any other."""
    whole = (stream.container.duration or 0) / 1e6 if len(stream.container.streams) == 1 else 0
    promised = float(stream.duration * stream.time_base) if stream.duration else whole
    if len(stamps) > 1 and len(stamps) != stream.frames:
        held, gap = (float(ticks * stream.time_base) for ticks in (int(np.ptp(stamps)), int(np.diff(stamps).max())))
        if held + 3 * gap < 0.98 * promised:
            yield f"The file seems cut short: it holds {held:.3g} of {promised:.3g} seconds."


def _turn(frame: Any) -> tuple[bool, int, int]:
    """How to set a frame upright: whether to swap its axes, and then the directions of x and y.

    The display matrix takes (x, y) to (a x + c y, b x + d y). It holds a phone's rotation, and any mirroring.
    """
    matrix = frame.side_data.get("DISPLAYMATRIX")
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist() if matrix else (1, 0, 0, 0, 1)
    swapped = abs(b) > abs(a)
    across, down = (c, b) if swapped else (a, d)
    return swapped, -1 if across < 0 else 1, -1 if down < 0 else 1
