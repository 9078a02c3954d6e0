"""A small seeded study, quick enough to solve hundreds of times, whose names would all act if they were not text."""

import csv

import numpy as np

AWKWARD_NAMES = ["</script><img src=x>", "=1+1", "[red]$\\frac{a$ {{ 7*7 }}"]


def write_study(folder, *, seed=0, respondents=60, products=2, step=2):
    """The own products take the awkward names first, and the rival takes the last one. Returns the study's path."""
    rng = np.random.default_rng(seed)
    folder.mkdir(exist_ok=True)
    features = [f"feature {k}" for k in range(products)]
    tastes = np.column_stack([rng.normal(8, 4, (respondents, products)), -rng.uniform(0.6, 1.4, respondents)])
    names = [*AWKWARD_NAMES[:2], *(f"Model {k} with a rather long name" for k in range(2, products))]
    rows = [[name, "yes", 2, 8, 4, 16, *np.eye(products, dtype=int)[k]] for k, name in enumerate(names)]
    rows.append([AWKWARD_NAMES[2], "no", "", 9, "", "", *np.full(products, 1 / products)])
    tables = {
        "tastes.csv": [["id", "group", *features, "price"]]
        + [[k, ("<b>young</b>", "old")[k % 2], *row] for k, row in enumerate(tastes.round(3))],
        "products.csv": [["product", "own", "cost", "price", "min_price", "max_price", *features], *rows],
    }
    for name, table in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)
    (folder / "study.toml").write_text(
        '# </pre><script>alert(1)</script>\n[tastes]\nfile = "tastes.csv"\nid = "id"\nsegment = "group"\n\n'
        f'[products]\nfile = "products.csv"\n\n[price]\ncoefficient = "price"\nstep = {step}\n'
    )
    return folder / "study.toml"
