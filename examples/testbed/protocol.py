"""The messages between a radio and the server: one JSON object each way."""

import json
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

MAX_MESSAGE_BYTES = 64 * 1024
MAX_FRAME_BYTES = 4 * 1024 * 1024  # above this, ZeroMQ drops the connection without a reply
MOST_ANTENNAS = 1024  # that fit in a message at full precision
MAX_NAME_LENGTH = 128
MAX_ERROR_LENGTH = 300  # an error may quote the request
REQ_COUNTER_BYTES = 4

RequestId = Annotated[int, Field(ge=0, lt=2**63)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
Label = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
# These bounds keep the differences of times, and the squares of amplitudes, finite.
Seconds = Annotated[float, Field(ge=-1e12, le=1e12, allow_inf_nan=False)]
Amplitude = Annotated[float, Field(ge=0, le=1e100, allow_inf_nan=False)]
Radians = Annotated[float, Field(allow_inf_nan=False)]

Reply = dict[str, Any]


class Refusal(Exception):
    """A request that cannot be served. The radio is told why."""


class Numbered(BaseModel):
    """The `id` comes back in the reply, so that a radio can tell a late reply from the due one."""

    model_config = ConfigDict(strict=True, frozen=True)

    id: RequestId | None = None


class Estimate(Numbered, extra="forbid"):
    """The pilot as measured at each antenna: the device hears h^T f."""

    type: Literal["estimate"]
    device: Name
    time: Seconds
    segment: Label = ""
    amplitude: Annotated[list[Amplitude], Field(min_length=1, fail_fast=True)]
    phase: Annotated[list[Radians], Field(min_length=1, fail_fast=True)]

    @model_validator(mode="after")
    def _has_a_phase_for_each_amplitude(self) -> Self:
        if len(self.amplitude) != len(self.phase):
            raise ValueError(f"{len(self.amplitude)} amplitudes, but {len(self.phase)} phases")
        return self


class PlanRequest(Numbered, extra="forbid"):
    type: Literal["plan"]
    device: Name
    now: Seconds | None = None
    risk: bool = False


Request = Estimate | PlanRequest
REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])


class Message(NamedTuple):
    envelope: list[bytes]  # goes back in front of the reply
    body: list[bytes]


def unwrap(frames: list[bytes]) -> Message:
    """Split what a ROUTER received. Its first frame names the connection."""
    envelope_length = 1
    if len(frames) > 2 and frames[1] == b"":
        envelope_length = 2
    elif len(frames) > 3 and frames[2] == b"" and len(frames[1]) == REQ_COUNTER_BYTES:
        envelope_length = 3  # from a REQ socket with ZMQ_REQ_CORRELATE
    return Message(envelope=frames[:envelope_length], body=frames[envelope_length:])


def parse(body: list[bytes]) -> Request:
    if len(body) != 1:
        raise Refusal(f"a request is one frame, not {len(body)}")
    if len(body[0]) > MAX_MESSAGE_BYTES:
        raise Refusal(f"the request has {len(body[0])} bytes; the limit is {MAX_MESSAGE_BYTES}")
    try:
        return REQUESTS.validate_json(body[0])
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"][1:])
        raise Refusal(f"{key or 'request'}: {first['msg']}") from None


def id_of(body: list[bytes]) -> int | None:
    """The `id` of a request that may be wrong in other ways."""
    if len(body) != 1 or len(body[0]) > MAX_MESSAGE_BYTES:
        return None
    try:
        return Numbered.model_validate_json(body[0]).id
    except ValidationError:
        return None


def failure(reason: str, *, retry: bool = False) -> Reply:
    return {"ok": False, "retry": retry, "error": reason[:MAX_ERROR_LENGTH]}


def encode(fields: Reply) -> str:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False)
