"""Put a warning in the name of a job's main output if its false discovery rate cannot be trusted.

python3 flag_doubts.py summary.json OUTPUT NAME > galaxy.json
"""

import json
import sys

if __name__ == "__main__":
    path, output, name = sys.argv[1:]
    with open(path, encoding="utf-8") as file:
        holds = json.load(file)["trust"]["level_holds"]
    json.dump({} if holds else {output: {"name": f"WARNING, false discovery rate in doubt: {name}"}}, sys.stdout)
