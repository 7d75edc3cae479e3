"""The scene inside a PNG: a compressed international text chunk."""

import struct
import zlib

from core import limits
from core.errors import InputError

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEAD = b"kalmanscope.scene\0\1\0\0\0"  # the keyword, "compressed", the method, and no language or translation
_AFTER_HEADER = len(_SIGNATURE) + 25


def is_png(content: bytes) -> bool:
    return content.startswith(_SIGNATURE)


def holds_scene(content: bytes) -> bool:
    return b"iTXt" + _HEAD in content


def with_scene(content: bytes, text: str) -> bytes:
    chunk = b"iTXt" + _HEAD + zlib.compress(text.encode())
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return content[:_AFTER_HEADER] + framed + content[_AFTER_HEADER:]


def read_scene(content: bytes) -> str:
    place = len(_SIGNATURE)
    while place + 8 <= len(content):
        length, kind = struct.unpack_from(">I4s", content, place)
        if kind == b"iTXt" and content.startswith(_HEAD, place + 8):
            unpacker = zlib.decompressobj()
            try:
                packed = content[place + 8 + len(_HEAD) : place + 8 + length]
                text = unpacker.decompress(packed, min(limits.SCENE_BYTES, limits.most_unpacked(len(packed))))
                if unpacker.eof:
                    return text.decode()
            except (zlib.error, UnicodeError):
                pass
            raise InputError("the scene inside this picture is damaged, or too large.")
        place += length + 12
    raise InputError("this picture holds no scene. Only a PNG as Kalmanscope exported it does.")
