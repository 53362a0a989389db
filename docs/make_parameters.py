"""Writes parameters.md from the parameters' one definition. Run: python docs/make_parameters.py"""

from itertools import groupby
from pathlib import Path

from gridfall.model.parameters import describe
from gridfall.text import as_typed

HEAD = """# Parameters

<!-- Written by make_parameters.py from gridfall/model/definitions.py. -->

`gridfall parameters` prints this list. Set one with `--set stress=1.2`, in a TOML file named by
`--config`, or as a keyword in Python. `--set` overrides the file. The operators' two delays can
be set for one zone, as in `--set response_min.2=30`.

```toml
stress = 1.2
relay = "delayed"
"response_min.2" = 30
storage = "stores.csv"  # from this file's folder
```

[The model's rules](model.md) and [optional mechanisms](mechanisms.md) say what they do.
"""


def page() -> str:
    lines = [HEAD]
    for group, rows in groupby(describe(), lambda row: row.group):
        lines += [
            f"## {group}\n",
            "| name | default | unit | meaning | allowed |",
            "|---" * 5 + "|",
        ]
        for row in rows:
            cells = f"`{row.name}`", as_typed(row.default), row.unit, row.meaning, row.allowed
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), encoding="utf-8")
