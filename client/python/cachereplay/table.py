"""Results as flat rows."""

from __future__ import annotations

from typing import Any

from google.protobuf.message import Message

from cachereplay.v1 import models_pb2, replay_pb2, result_pb2

Row = dict[str, Any]


def _scalars(message: Message, prefix: str = "") -> Row:
    """A message's numbers and text. A field that is optional and not set gives None."""
    row: Row = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if isinstance(value, (bool, int, float, str)):
            is_set = field.containing_oneof is None or message.HasField(field.name)
            row[prefix + field.name] = value if is_set else None
    return row


def _result_row(trace: str, result: result_pb2.Result) -> Row:
    row = {"trace": trace, **_scalars(result), **result.details}
    leading = result.predictions[0] if result.predictions else None
    row["model"] = leading.model if leading else None
    row["predicted_hit_ratio"] = leading.hit_ratio if leading else None
    row["predicted_byte_hit_ratio"] = leading.byte_hit_ratio if leading else None
    for part, prefix in [
        ("stall", ""),
        ("explanation", ""),
        ("estimate", ""),
        ("bound", "bound_"),
        ("confidence", "confidence_"),
    ]:
        if result.HasField(part):
            row.update(_scalars(getattr(result, part), prefix))
    return row


def rows(answer: replay_pb2.Replay | models_pb2.PredictResponse) -> list[Row]:
    """One row for each result or prediction, as `pandas.DataFrame` takes them."""
    if isinstance(answer, replay_pb2.Replay):
        return [_result_row(answer.trace.name, result) for result in answer.results]
    return [{**_scalars(one), **one.figures} for one in answer.predictions]
