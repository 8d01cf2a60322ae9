"""Run every benchmark, or those named, each in a process of its own, and print their tables."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    found = {path.stem.removeprefix("bench_"): path for path in sorted(Path(__file__).parent.glob("bench_*.py"))}
    if unknown := set(sys.argv[1:]) - set(found):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(found)}.")
    failed = []
    for name in sys.argv[1:] or found:
        print(f"\n## {name}\n", flush=True)
        if subprocess.run([sys.executable, found[name]], check=False).returncode:
            failed.append(name)
    sys.exit(f"These did not run to the end: {', '.join(failed)}." if failed else 0)
