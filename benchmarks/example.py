"""The example with all six studies and the report, from nothing and then a second time."""

from pathlib import Path

from harness import OUT, ROOT, main, measured

import heatshift
from heatshift.files import remove


def all_studies(_shared: Path) -> None:
    remove(OUT / "example")
    for name in ("example", "example_again"):
        with measured(name) as row:
            results = heatshift.run(ROOT / "config" / "config.yaml", OUT / "example", cores=2)
            row |= {base.parent.name: heatshift.open_result(base).summary["gap"] for base in results.glob("*/base")}


if __name__ == "__main__":
    main({"all_studies": all_studies})
