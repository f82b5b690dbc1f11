"""Runs every case of a folder with the defaults, and prints what its judge says.

python -m benchmarks.cases FOLDER CASES JUDGE [NAME]...

CASES holds one folder with a study.yaml for each case. JUDGE is called with a case's folder and its results.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmarks.usage import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("folder", "cases", "judge"):
        parser.add_argument(name, type=Path)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    missed = False
    for name in options.names or sorted(study.parent.name for study in options.cases.glob("*/study.yaml")):
        case, output = options.cases / name, options.folder / name
        command = (sys.executable, "-m", "xlinkflow", "run", case / "study.yaml", "--output", output)
        usage = run(options.folder / f"{name}.log", *command)
        missed |= subprocess.run([sys.executable, options.judge, case, output]).returncode != 0
        print(f"{name} wall s | CPU s | peak MB: {usage}", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
