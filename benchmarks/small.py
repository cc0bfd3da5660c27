"""Run many small seeded arrays with pairs of options. Each must give a sound result or an InputError.

python -m benchmarks.small [--runs 1000] [--first 0]
"""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from tests.small_cases import case_of, check_case


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    totals = Counter(sound=0, refused=0, failed=0)
    for seed in range(options.first, options.first + options.runs):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                totals["sound" if check_case(seed, Path(scratch, "out")) else "refused"] += 1
            except Exception as error:
                totals["failed"] += 1
                print(f"Seed {seed}: {case_of(seed)[2]}\n    {_cause(error)}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    return bool(totals["failed"])


def _cause(error: Exception) -> str:
    """The last line of this project that it passed, and its words."""
    root = Path(__file__).parents[1]
    own = [root / "geoseg", root / "tests"]
    frames = traceback.extract_tb(error.__traceback__)
    last = next(each for each in reversed(frames) if any(map(Path(each.filename).is_relative_to, own)))
    words = " ".join(str(error).split())[:200]
    return f"{Path(last.filename).relative_to(root)}:{last.lineno} {type(error).__name__}: {words}"


if __name__ == "__main__":
    sys.exit(main())
