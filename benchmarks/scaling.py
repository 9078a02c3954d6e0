"""How time and peak memory grow with types and with products, and what the largest markets give in 10 seconds."""

from benchmarks.measuring import header, in_a_new_process, row, seconds

TYPES = [
    *(("single", types, 1) for types in (10_000, 100_000, 1_000_000)),
    *(("parking", types, 2, 1) for types in (10_000, 100_000, 1_000_000)),
    *(("parking", types, 4, 1) for types in (1000, 10_000, 100_000)),
]
PRODUCTS = [("parking", 400, products, 1) for products in (2, 4, 6, 8, 10)]
TOO_LARGE = [("parking", 1_000_000, 6, 1), ("parking", 10_000, 50, 1)]


def measure(problems, time_limit):
    header("Market", "Value", "Proved gap", f"Time (limit {time_limit} s)", "Peak memory")
    for family, *arguments in problems:
        status, value, gap, taken, megabytes = in_a_new_process(family, *arguments, time_limit=time_limit)
        proved = "0.01%" if status == "optimal" else f"{gap:.1%}"
        row(
            f"`{family}({', '.join(map(str, arguments))})`",
            f"{value:.5f}",
            proved,
            seconds(taken),
            f"{megabytes:.0f} MB",
        )


def main():
    measure(TYPES + PRODUCTS, 60)
    measure(TOO_LARGE, 10)


if __name__ == "__main__":
    main()
