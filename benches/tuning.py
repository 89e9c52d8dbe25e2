"""The tables of docs/tuning.md, from reports of `terrapage bench`. benches/run writes them."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

Result = dict[str, Any]

ARGUMENTS = {"ssd": ["--quick"] * 3, "hdd": ["--simulate hdd"]}


@dataclass(frozen=True)
class Row:
    """One line of a table: the `figure` of the runs that match, for each column."""

    label: str
    device: str
    workload: str
    figure: str
    match: Result


def row(label: str, device: str, workload: str, figure: str = "mib_per_s", **match: Any) -> Row:
    return Row(label, device, workload, figure, match)


def shown(figure: str, value: float) -> str:
    if figure == "hit_ratio":
        return f"{value:.0%}"
    if figure == "latency_us_p99":
        return f"{float(f'{value / 1000:.2g}'):g} ms"
    return f"{float(f'{value:.2g}'):,g}"


def tables(report_of: Callable[[str], Any]) -> dict[str, Callable[[], list[str]]]:
    """The tables by their names. All share the same runs."""

    @cache
    def results(device: str) -> list[Result]:
        reports = (report_of(f"bench target {arguments}") for arguments in ARGUMENTS[device])
        return [{**it, "share": it.get("cache_bytes", 0) / report["file_bytes"]} for report in reports for it in report["results"]]

    def cell(line: Row, column: Result) -> str:
        wanted = {"contender": "terrapage_direct", "workload": line.workload, **column, **line.match}
        values = [it[line.figure] for it in results(line.device) if all(it.get(key) == wanted[key] for key in wanted)]
        return shown(line.figure, statistics.median(values))

    def table(title: str, sweep: str, key: str, columns: dict[str, Any], rows: Sequence[Row]) -> list[str]:
        lines = [[line.label, *(cell(line, {"sweep": sweep, key: value}) for value in columns.values())] for line in rows]
        text = ["| " + " | ".join(cells) + " |" for cells in ([title, *columns], *lines)]
        return [text[0], "|---" + "|--:" * len(columns) + "|", *text[1:]]

    shares = {f"1/{count}": 1 / count for count in (32, 16, 8, 4, 2)}
    pages = {"4 KiB": 4 << 10, "16 KiB": 16 << 10, "64 KiB": 64 << 10, "256 KiB": 256 << 10, "1 MiB": 1 << 20}
    modes = {"Buffered": "terrapage", "Direct": "terrapage_direct"}
    return {
        "cache-size": partial(table, "Cache, as a share of the file", "cache_size", "share", shares, [
            row("Zipf reads that hit, SSD run", "ssd", "zipf", "hit_ratio"),
            row("Tile reads that hit, SSD run", "ssd", "tile_flight", "hit_ratio"),
            row("Zipf reads a second, HDD (simulated)", "hdd", "zipf", "requests_per_s"),
        ]),
        "page-size": partial(table, "MiB/s", "page_size", "page_size", pages, [
            row("Zipf over 64 KiB regions, SSD", "ssd", "zipf"),
            row("Tiles of 128 KiB, cold, SSD", "ssd", "tile_flight"),
            row("Zipf over 64 KiB regions, HDD (simulated)", "hdd", "zipf"),
            row("Tiles of 128 KiB, cold, HDD (simulated)", "hdd", "tile_flight"),
        ]),
        "direct": partial(table, "MiB/s, SSD", "workloads", "contender", modes, [
            row("Zipf, warm: the system's cache has the whole file", "ssd", "zipf", state="warm"),
            row("Sequential, cold", "ssd", "sequential", state="cold"),
            row("Random, cold, in batches of 32", "ssd", "random", sweep="queue_depth", queue_depth=32),
        ]),
        "batches": partial(table, "Random 4 KiB reads in a batch", "queue_depth", "queue_depth", {str(n): n for n in (1, 4, 16, 32, 64)}, [
            row("Reads a second, SSD", "ssd", "random", "requests_per_s"),
            row("Reads a second, HDD (simulated)", "hdd", "random", "requests_per_s"),
            row("p99 of a batch, HDD (simulated)", "hdd", "random", "latency_us_p99"),
        ]),
        "read-ahead": partial(table, "Sequential 4 KiB reads, cold, MiB/s", "read_ahead", "read_ahead", {"Off": False, "On": True}, [
            row("SSD", "ssd", "sequential"),
            row("HDD (simulated)", "hdd", "sequential"),
        ]),
        "reading-threads": partial(table, "MiB/s on so many threads, SSD", "threads", "threads", {str(n): n for n in (1, 2, 4, 8)}, [
            row("Zipf, warm", "ssd", "zipf"),
            row("Random, cold", "ssd", "random"),
        ]),
        "dirty": partial(table, "Scattered 64 B writes a second, cache of 4 MiB, SSD", "dirty_percent", "dirty_percent", {f"{n}%": n for n in (10, 50, 100)}, [
            row("Buffered", "ssd", "scattered_writes", "requests_per_s", contender="terrapage"),
            row("Direct", "ssd", "scattered_writes", "requests_per_s"),
        ]),
    }
