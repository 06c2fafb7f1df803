"""Plans the scenario on stdin, and writes the plan or the refusal to stdout.

It gets only the processor time that the fleet leaves, and a bounded share of the memory.
"""

from __future__ import annotations

import json
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

BAD_INPUT = 2
MAX_MEMORY = 2 * 2**30  # bytes


def main() -> int:
    os.nice(19)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each of its threads would take address space.
    with suppress(ValueError):  # There is a lower limit already.
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))

    from ...formats.detect import detect_in
    from ...formats.plan_file import plan_text
    from ...formats.reading import problem_in
    from ...formats.source import Source, refusing_files
    from ...model.errors import InputError
    from ...model.options import Options
    from ...planning.planner import plan

    name = Path("the scenario")
    try:
        with refusing_files():
            if not (text := sys.stdin.buffer.read().decode("utf-8-sig")).strip():
                raise InputError("the body must be a scenario")
            problem = problem_in(detect_in(Source(name, text), name))
        options = Options(threads=1, **json.loads(sys.argv[1]))
        output, code = plan_text(plan(problem, options), with_problem=False), 0
    except UnicodeDecodeError:
        output, code = f"{name}: it is not UTF-8", BAD_INPUT
    except InputError as error:
        output, code = str(error), BAD_INPUT
    except MemoryError:
        output, code = f"{name}: it needs more than {MAX_MEMORY >> 30} GB of memory", BAD_INPUT
    sys.stdout.buffer.write(output.encode(errors="backslashreplace"))
    return code


if __name__ == "__main__":
    sys.exit(main())
