"""The fault suite: `make faults`, or `make faults ARGS="--first 17 --rounds 1"` to repeat one round."""

import argparse
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.faults.rounds import run_round


def attempt(seed, mounted):
    folder = Path(tempfile.mkdtemp(prefix=f"capwatch-faults-{seed}-"))
    try:
        faults = run_round(seed, folder, mounted)
    except Exception:
        print(f"round {seed} FAILED; its logs are in {folder}\n{traceback.format_exc(-2)[-1500:]}", flush=True)
        return None
    shutil.rmtree(folder)
    print(f"round {seed} ok: {', '.join(faults)}", flush=True)
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first round's seed")
    parser.add_argument("--jobs", type=int, default=4, help="rounds at a time")
    parser.add_argument("--tmpfs", action="store_true", help="fill real, small file systems (needs root)")
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        results = list(pool.map(partial(attempt, mounted=given.tmpfs), range(given.first, given.first + given.rounds)))
    for fault, count in sorted(Counter(fault for faults in results for fault in faults or ()).items()):
        print(f"{count:>5}  {fault}")
    print(f"{len(results) - results.count(None)} passed, {results.count(None)} failed")
    sys.exit(None in results)
