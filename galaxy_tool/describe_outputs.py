"""Tell Galaxy the columns of a job's tables, and put a warning in the outputs' names if they cannot be trusted.

python3 describe_outputs.py form.json > galaxy.json
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from forms import RESULTS, answer


def descriptions(form: dict[str, Any]) -> list[str]:
    doubts = json.loads(Path(RESULTS, "summary.json").read_text("utf-8"))["trust"]["doubts"]
    found: dict[str, dict[str, Any]] = {}
    for output, name in form["outputs"].items():
        found[output] = {"name": f"WARNING, results in doubt: {name}"} if doubts else {}
        if (table := Path(RESULTS, f"{output}.tsv")).exists():
            with table.open(encoding="utf-8") as rows:
                found[output]["metadata"] = {"column_names": rows.readline().split()}
    return [json.dumps(found)]


if __name__ == "__main__":
    answer(descriptions)
