"""Prints the content of a file as JSON, or the name of its error."""

import argparse
import json
import sys
from pathlib import Path

from .content import content_of
from .frame import DecodeError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m shapepack_reference", description=__doc__)
    parser.add_argument("file", type=Path)
    try:
        content = content_of(parser.parse_args().file.read_bytes())
    except OSError as error:
        parser.error(str(error))
    except DecodeError as error:
        print(error.name, file=sys.stderr)
        return 1
    print(json.dumps(content))
    return 0


if __name__ == "__main__":
    sys.exit(main())
