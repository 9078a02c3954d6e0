"""A labelled picture of each table, with the paper's figures in grey."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from firmprice.problem import evaluate
from firmprice.reproduce import examples
from firmprice.reproduce.experiments import FROM_MARKUP, FROM_RANDOM, PAPER, SEARCH, Tables

_OURS, _OTHER, _PAPER = "#0b6aa2", "#d1600b", "#666666"
_SOURCES = {SEARCH: _OURS, FROM_MARKUP: "#2c8c4b", FROM_RANDOM: _OTHER}
_TYPES = "Consumer types ν"


def png(name: str, tables: Tables) -> bytes:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    PICTURES[name](figure, tables)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def _example_5_2(figure: Figure, tables: Tables) -> None:
    table, axes = tables["example-5.2"], figure.subplots()
    cells, market = table[table["case"].str.startswith("Cell")], examples.example_5_2()
    edges = [market.lower[0], *cells["price_a"]]
    for low, high, cell in zip(edges, edges[1:], cells.itertuples(), strict=False):
        prices = np.linspace(low + 1e-6, high - 1e-6, 30)
        values = [evaluate(market, [price, cell.price_b], penalty=examples.PENALTY_5_2).value for price in prices]
        axes.plot(prices, values, color=_OURS)
        axes.axvline(high, color="0.85", zorder=0)
        axes.text((low + high) / 2, 3.55, cell.case, ha="center")
        axes.annotate(f"{cell.value:.4f}", (high, cell.value), (-10, 8), textcoords="offset points", ha="right")
    axes.plot(cells["price_a"], cells["value"], "o", color=_OURS, label="Optimum on the cell's closure")
    axes.plot(cells["paper_price_a"], cells["paper_value"], "s", color=_PAPER, mfc="none", ms=12, label="Paper")
    axes.set(xlabel="Price of A, with B at 4", ylabel="Nominal objective", ylim=(-4.6, 4))
    axes.legend(loc="lower right")
    figure.suptitle("Example 5.2: three cells, named by what the three types buy")


def _figure_1(figure: Figure, tables: Tables) -> None:
    groups = tables["figure-1"].groupby("mean")
    for axes, (mean, curve) in zip(figure.subplots(1, len(groups), sharey=True), groups, strict=True):
        ours, theirs = curve["crossing"].iloc[0], curve["paper_crossing"].iloc[0]
        axes.plot(curve["contamination"], curve["nominal"], color=_OTHER, label="Nominal prices")
        axes.plot(curve["contamination"], curve["robust"], color=_OURS, label="Robust prices")
        axes.plot(ours, np.interp(ours, curve["contamination"], curve["robust"]), "ko", label=f"Crossing: {ours:.4f}")
        axes.axvline(theirs, color=_PAPER, linestyle=":", label=f"Paper's crossing: {theirs}")
        axes.set(title=f"Worst case for mean {mean}", xlabel="Contamination level α", ylabel="Objective")
        axes.legend()
    figure.suptitle("Figure 1: the stress test of Example 5.2")


def _table_1(figure: Figure, tables: Tables) -> None:
    table, panels = tables["table-1"], figure.subplots(1, 3)
    spread = f"Range over {table['supports'].iloc[0]} supports"
    panels[0].fill_between(table["types"], table["least_value"], table["greatest_value"], alpha=0.15, label=spread)
    labels = {"value": "Optimal value", "price": "Optimal price", "seconds": "Seconds (on different machines)"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        axes.plot(table["types"], table[column], "o-", color=_OURS, label="firmprice")
        axes.plot(table["types"], table[f"paper_{column}"], "s--", color=_PAPER, label="Paper")
        _by_types(axes, table["types"], label)
    panels[2].set_yscale("log")
    figure.suptitle("Table 1: one price, as the support of Example 5.3 grows")


def _figure_2(figure: Figure, tables: Tables) -> None:
    shifted, sampled, (left, right) = tables["figure-2a"], tables["figure-2b"], figure.subplots(1, 2)
    for (types, rows), colour in zip(shifted.groupby("types"), _colours(shifted["types"]), strict=True):
        shifts = [f"{row.mean_shift:g}\n{row.variance_shift:g}" for row in rows.itertuples()]
        left.plot(shifts, rows["value"], "o-", color=colour, label=f"ν = {types:,}")
    left.set(
        title="(a) Shifted moments", xlabel="Added to each mean (above) and variance (below)", ylabel="Optimal value"
    )
    left.legend(ncols=2)
    groups = list(sampled.groupby("size")["value"])
    labels = [f"{size:,}" + (f"\n{empty} empty" if (empty := values.isna().sum()) else "") for size, values in groups]
    right.boxplot([values.dropna() for _, values in groups], tick_labels=labels, medianprops={"color": _OTHER})
    right.axhline(sampled["value_with_true_moments"].iloc[0], color=_OURS, linestyle="--", label="True moments")
    title = f"(b) Estimated moments: ν = 100, {len(groups[0][1])} repeats"
    right.set(title=title, xlabel="Sample size N", ylabel="Optimal value")
    right.legend()
    figure.suptitle("Figure 2: convergence in Example 5.3")


def _table_2(figure: Figure, tables: Tables) -> None:
    table, (left, right) = tables["table-2"], figure.subplots(1, 2)
    largest = table[table["types"] == table["types"].max()].set_index("source").filter(like="price_")
    products, search = np.arange(1, largest.shape[1] + 1), table[table["source"] == SEARCH]
    left.plot(search["types"], search["upper_bound"], "k_", ms=16, label="Proved upper bound")
    for (source, colour), size in zip(_SOURCES.items(), (10, 7, 4), strict=True):
        rows = table[table["source"] == source]
        left.plot(rows["types"], rows["value"], "o-", color=colour, label=source.capitalize())
        right.plot(products, largest.loc[source], "o", color=colour, ms=size, label=source.capitalize())
    _by_types(left, search["types"], "Objective")
    right.plot(products, largest.loc[PAPER], "s", color=_PAPER, mfc="none", label="Paper (other qualities and costs)")
    right.set(xlabel="Product", ylabel=f"Price at ν = {table['types'].max():,}", xticks=products)
    right.legend()
    figure.suptitle("Table 2: ten prices in Example 5.4")


def _figure_3(figure: Figure, tables: Tables) -> None:
    history, table, panels = tables["figure-3"], tables["table-2"], figure.subplots(1, 3)
    for axes, source in zip(panels, (FROM_RANDOM, FROM_MARKUP), strict=False):
        steps = history[history["source"] == source]
        for (types, rows), colour in zip(steps.groupby("types"), _colours(steps["types"]), strict=True):
            axes.plot(rows["step"], rows["value"], color=colour, label=f"ν = {types:,}" * (source == FROM_RANDOM))
            end = 1.06 * steps["step"].max()
            axes.plot(end, rows["search_value"].iloc[0], "o", color=colour, ms=5)
            axes.plot(end, rows["upper_bound"].iloc[0], "_", color=colour, ms=14)
        axes.set(title=source.capitalize(), xlabel="One-price steps", ylabel="Objective")
    panels[1].plot([], [], "ko", ms=5, label="Search")
    panels[1].plot([], [], "k_", ms=14, label="Proved upper bound")
    for axes in panels[:2]:
        axes.legend(loc="lower right", ncols=2, fontsize=8)
    for source, colour in _SOURCES.items():
        rows = table[table["source"] == source]
        panels[2].plot(rows["types"], rows["seconds"], "o-", color=colour, label=source.capitalize())
    if len(cut_short := table[table["status"] == "time_limit"]):
        panels[2].plot(cut_short["types"], cut_short["seconds"], "kx", ms=10, label="Stopped by the time limit")
    panels[2].set(title="Time", yscale="log", ylim=(table["seconds"].min() / 6, 1.5 * table["seconds"].max()))
    _by_types(panels[2], table["types"].unique(), "Seconds")
    figure.suptitle("Figure 3: the alternating method in Example 5.4, beside the search")


def _by_types(axes: Any, types: Any, label: str) -> None:
    axes.set(xscale="log", xlabel=_TYPES, ylabel=label)
    axes.set_xticks(list(types), [str(count) for count in types], fontsize=8)
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.legend(fontsize=9)


def _colours(types: Any) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.85, types.nunique()))


PICTURES: dict[str, Callable[[Figure, Tables], None]] = {
    "example-5.2": _example_5_2,
    "figure-1": _figure_1,
    "table-1": _table_1,
    "figure-2": _figure_2,
    "table-2": _table_2,
    "figure-3": _figure_3,
}
