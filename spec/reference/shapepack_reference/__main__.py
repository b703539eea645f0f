"""Prints the content of a file as JSON, or the name of its error."""

import argparse
import dataclasses
import importlib
import json
import sys
from pathlib import Path

from .frame import FORMATS, DecodeError, read_header


def decode(data: bytes) -> object:
    """The content of a file of any format."""
    module = importlib.import_module(f"{__package__}.{FORMATS[read_header(data)]}")
    return module.decode(data)


def plain(value: object) -> object:
    """What JSON holds in place of a value that it has no form for."""
    if isinstance(value, bytes | bytearray):
        return value.hex()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"no JSON form for {type(value).__name__}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m shapepack_reference", description=__doc__)
    parser.add_argument("file", type=Path)
    try:
        content = decode(parser.parse_args().file.read_bytes())
    except OSError as error:
        parser.error(str(error))
    except DecodeError as error:
        print(error.name, file=sys.stderr)
        return 1
    print(json.dumps(content, default=plain))
    return 0


if __name__ == "__main__":
    sys.exit(main())
