"""A message is a line of JSON, then `size` bytes of float64."""

import json
from collections.abc import Mapping
from typing import IO, Any

Message = tuple[dict[str, Any], bytes]


def send(stream: IO[bytes], message: Mapping[str, Any], payload: bytes = b"") -> None:
    """Write one message."""
    stream.write(json.dumps({**message, "size": len(payload)}).encode() + b"\n")
    stream.write(payload)
    stream.flush()


def receive(stream: IO[bytes]) -> Message:
    """Read one message. Raises ValueError if the stream ends first."""
    message = json.loads(stream.readline())
    payload = stream.read(message["size"])
    if len(payload) != message["size"]:
        raise ValueError("The message was cut short.")
    return message, payload
