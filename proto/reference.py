"""Prints docs/api-reference.md from the comments in the .proto files, all of which must exist.

Run it as: /usr/bin/python3 proto/reference.py > docs/api-reference.md
"""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

# Field numbers in descriptor.proto, by which a comment's place is given.
FILE_MESSAGES, FILE_ENUMS, FILE_SERVICES = 4, 5, 6
MEMBERS, NESTED_MESSAGES, NESTED_ENUMS = 2, 3, 4

Place = tuple[int, ...]


def short(type_name: str) -> str:
    return type_name.removeprefix(".cachereplay.v1").removeprefix(".")


def type_of(field: Any, maps: dict[str, Any]) -> str:
    if entry := maps.get(field.type_name.rpartition(".")[2]):
        return f"map<{', '.join(type_of(part, {}) for part in entry.field)}>"
    name = short(field.type_name) or FieldDescriptorProto.Type.Name(field.type)[5:].lower()
    if field.label == FieldDescriptorProto.LABEL_REPEATED:
        return f"repeated {name}"
    return f"optional {name}" if field.proto3_optional else str(name)


class FileReference:
    def __init__(self, file: Any) -> None:
        self.file = file
        locations = file.source_code_info.location
        self.comments: dict[Place, str] = {tuple(at.path): at.leading_comments for at in locations}

    def comment(self, place: Place, name: str) -> str:
        if not self.comments[place]:
            raise SystemExit(f"{self.file.name}: {name} has no comment")
        return " ".join(self.comments[place].split()).replace("|", "\\|").replace("<", "\\<")

    def section(self, name: str, place: Place, heading: str, rows: list[str]) -> Iterator[str]:
        yield f"\n### {name}\n\n{self.comment(place, name)}"
        if rows:
            yield f"\n| {heading} | Meaning |\n|---|---|---|"
        for number, row in enumerate(rows):
            yield f"| {row} | {self.comment((*place, MEMBERS, number), row)} |"

    def enums(self, enums: Any, prefix: str, place: Place) -> Iterator[str]:
        for number, enum in enumerate(enums):
            rows = [f"`{value.name}` | {value.number}" for value in enum.value]
            yield from self.section(prefix + enum.name, (*place, number), "Value | Number", rows)

    def messages(self, messages: Any, prefix: str, place: Place) -> Iterator[str]:
        for number, message in enumerate(messages):
            if message.options.map_entry:
                continue
            name, here = prefix + message.name, (*place, number)
            maps = {inner.name: inner for inner in message.nested_type if inner.options.map_entry}
            rows = []
            for field in message.field:
                row = f"`{field.name}` | `{type_of(field, maps)}`"
                if field.HasField("oneof_index") and not field.proto3_optional:
                    row += f", one of `{message.oneof_decl[field.oneof_index].name}`"
                rows.append(row)
            yield from self.section(name, here, "Field | Type", rows)
            yield from self.messages(message.nested_type, f"{name}.", (*here, NESTED_MESSAGES))
            yield from self.enums(message.enum_type, f"{name}.", (*here, NESTED_ENUMS))

    def lines(self) -> Iterator[str]:
        yield f"\n## {Path(self.file.name).name}"
        for number, service in enumerate(self.file.service):
            rows = [
                f"`{method.name}` | `{'stream ' * method.client_streaming}"
                f"{short(method.input_type)}` to `{'stream ' * method.server_streaming}"
                f"{short(method.output_type)}`"
                for method in service.method
            ]
            yield from self.section(service.name, (FILE_SERVICES, number), "RPC | Messages", rows)
        yield from self.messages(self.file.message_type, "", (FILE_MESSAGES,))
        yield from self.enums(self.file.enum_type, "", (FILE_ENUMS,))


def main() -> None:
    root = Path(__file__).resolve().parent
    names = sorted(str(path.relative_to(root)) for path in root.glob("cachereplay/v1/*.proto"))
    command = ["protoc", "-I.", "--include_source_info", "-o/dev/stdout", *names]
    files = FileDescriptorSet.FromString(subprocess.check_output(command, cwd=root)).file
    print("# API reference\n\nMade from `proto/cachereplay/v1/` by `proto/reference.py`.")
    for file in files:
        print("\n".join(FileReference(file).lines()))


if __name__ == "__main__":
    main()
