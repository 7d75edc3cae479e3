"""Writing an MP4 that every player shows in the same colours."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np

from core.numerics.linalg import Array
from core.video.movie import library

_TICK = Fraction(1, 90_000)
_BT709, _LIMITED = 1, 1  # FFmpeg's numbers for the matrix, primaries and transfer; and for luma from 16 to 235


def write_mp4(path: Path, frames: Iterable[tuple[float, Array]], rate: float) -> None:
    """`frames` are times in seconds with RGB bytes (height, width, 3); `rate` is their usual number a second."""
    av = library("MP4")
    scaler = av.video.reformatter.VideoReformatter()
    try:
        # Putting the index first makes FFmpeg open the file again by its name.
        with av.open(f"file:{path}", "w", "mp4", container_options={"movflags": "+faststart"}) as container:
            options = {"crf": "17", "preset": "veryfast"}
            stream = container.add_stream("h264", Fraction(rate).limit_denominator(1001), options, time_base=_TICK)
            coder = stream.codec_context
            coder.colorspace = coder.color_primaries = coder.color_trc = _BT709
            coder.pix_fmt, coder.color_range, coder.time_base = "yuv420p", _LIMITED, _TICK
            for time, picture in frames:
                # H.264 needs even sides. Padding keeps the picture sharp, where rescaling would not.
                even = np.pad(picture, [(0, side % 2) for side in picture.shape[:2]] + [(0, 0)], "edge")
                if not coder.is_open:
                    coder.height, coder.width = even.shape[:2]
                frame = scaler.reformat(
                    av.VideoFrame.from_ndarray(even, "rgb24"),
                    format="yuv420p",
                    dst_colorspace="ITU709",
                    dst_color_range=_LIMITED,
                    interpolation=av.video.reformatter.Interpolation.AREA
                    | av.video.reformatter.Interpolation.ACCURATE_RND,
                )
                frame.pts, frame.time_base = round(time / _TICK), _TICK
                container.mux(_lasting(stream.encode(frame), rate))
            container.mux(_lasting(stream.encode(None), rate))
    except av.FFmpegError as error:
        raise OSError(error.errno, error.strerror) from None


def _lasting(packets: list, rate: float) -> list:
    """A file gives its last frame no time at all, unless the packet says how long it stands."""
    for packet in packets:
        packet.duration = round(1 / rate / packet.time_base)
    return packets
