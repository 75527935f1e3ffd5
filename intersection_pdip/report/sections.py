"""The report's text and tables, as HTML. All of a user's text is escaped here."""

import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from intersection_pdip.report.analysis import Gaps, movement_of
from intersection_pdip.report.faults import faults_of
from intersection_pdip.report.record import Record, Row
from intersection_pdip.scenario.types import CONNECTED, PEDESTRIAN
from intersection_pdip.sim.collisions import TOUCHING
from intersection_pdip.sim.kinds import WORDS
from intersection_pdip.solver.status import SolveStatus

_MOST_ROWS = 500


class Html(str):
    """Markup, as opposed to text that must be escaped."""


def _number(value: float | None, digits: int = 0, unit: str = "", scale: float = 1.0) -> str:
    if value is None:
        return "–"
    return f"{round(value * scale, digits) + 0.0:,.{digits}f} {unit}".rstrip()


def seek(time: float) -> Html:
    """Return a button that moves the player to a time."""
    return Html(f'<button class="link" data-seek="{time:.4f}">{time:.2f} s</button>')


def table(head: Sequence[str], rows: Iterable[Sequence[str]], empty: str) -> str:
    """Return a table, or the text `empty`. A heading that starts with `>` is one of numbers."""
    listed = list(rows)
    if not listed:
        return f'<p class="note">{empty}</p>'
    styles = [' class="number"' if name.startswith(">") else "" for name in head]

    def line(tag: str, cells: Iterable[str]) -> str:
        texts = (cell if isinstance(cell, Html) else escape(cell) for cell in cells)
        parts = (f"<{tag}{style}>{text}</{tag}>" for style, text in zip(styles, texts, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(line("td", row) for row in listed[:_MOST_ROWS])
    top = line("th", (name.removeprefix(">") for name in head))
    html = f'<div class="scroll"><table><thead>{top}</thead><tbody>{body}</tbody></table></div>'
    if len(listed) > _MOST_ROWS:
        html += f'<p class="note">The first {_MOST_ROWS} of {len(listed):,} rows.</p>'
    return html


def _through(record: Record) -> tuple[int, int]:
    """Return how many passages were completed, and how many there should have been."""
    if record.summary:
        return int(record.summary["cleared"]), int(record.summary["vehicles"])
    run, routes = record.trajectories, record.setup["routes"]
    cleared = sum(
        run.position.item(rows[-1]) >= routes[movement_of(record, each.id)["route"]]["stations"][-1]
        for each, rows in zip(run.passages, run.rows_by_passage(), strict=True)
        if record.kind(each.id) != PEDESTRIAN
    )
    return cleared, len(record.setup["vehicles"]) + sum(each.lap > 1 for each in run.passages)


def verdict(record: Record, gaps: Gaps) -> str:
    """Return a banner for each thing that went wrong, or one that says that nothing did."""
    problems = [
        f"<b>No safe plan</b> at {seek(cycle['time'])}: {escape(cycle['detail'])}"
        for cycle in record.cycles
        if cycle["status"] == SolveStatus.NO_SAFE_PLAN
    ][:1]
    problems += [
        f"<b>Collision</b> of {escape(hit.first)} and {escape(hit.second)}, "
        f"{-hit.gap:.2f} m deep at {seek(hit.time)}"
        for hit, _ in gaps.encounters[:3]
        if hit.gap < -TOUCHING
    ]
    summary = record.summary or {}
    problems += [
        f"<b>Collision in SUMO</b> of {escape(hit['first'])} and {escape(hit['second'])} "
        f"at {seek(hit['time'])}"
        for hit in summary.get("sumo_collision_list", [])[:3]
    ]
    cleared, expected = _through(record)
    if walkers := summary.get("kinds", {}).get(PEDESTRIAN):
        cleared, expected = cleared + walkers["cleared"], expected + walkers["count"]
    if record.host:
        if not problems:
            return '<p class="banner good">No two reported footprints overlapped.</p>'
    elif record.summary is None:
        problems.append("<b>Cut short</b>: the run left no summary, so some figures are missing")
    elif cleared < expected:
        ending, names = record.summary["ending"].capitalize(), record.summary["left_over"][:12]
        who = f": {escape(', '.join(names))}" if names else ""
        problems.append(f"<b>{escape(ending)}</b> with {expected - cleared} not through{who}")
    if not problems:
        who = "Everyone" if record.setup.get("pedestrians") else "Every vehicle"
        judge = " SUMO found no collision either." if "sumo_collisions" in summary else ""
        return f'<p class="banner good">{who} is through, and no footprints overlapped.{judge}</p>'
    return "\n".join(f'<p class="banner bad" role="alert">{text}</p>' for text in problems)


def channel(record: Record) -> str:
    """Return the places for the radio's plots, if the run had one."""
    if record.load is None:
        return ""
    titles = {"load": "Channel load", "share": "The busiest station"}
    return "\n".join(
        f'<section><h2>{title} <small>% of the last second</small></h2><div id="{name}"></div>'
        "</section>"
        for name, title in titles.items()
    )


def signals(record: Record) -> str:
    """Return the place for the signal's timeline, if its states were recorded."""
    title = "Signal <small>for human drivers and pedestrians</small>"
    return f'<section><h2>{title}</h2><div id="signals"></div></section>' if record.signals else ""


def kinds(record: Record) -> str:
    """Return the delay of each kind of road user, in mixed traffic."""
    if "signal" not in record.setup or record.host:
        return ""
    rows = [
        (
            WORDS.get(kind, kind),
            f"{each['cleared']} / {each['count']}",
            *(_number(each[key], 2) for key in ("mean_delay", "max_delay")),
        )
        for kind, each in (record.summary or {}).get("kinds", {}).items()
        if each["count"]
    ]
    head = ("kind", ">through", ">mean, s", ">longest, s")
    content = table(head, rows, "The run left no figures.")
    return f'<section id="kinds"><h2>Delay by kind</h2>{content}</section>'


def figures(record: Record, gaps: Gaps) -> str:
    """Return the headline figures."""
    summary, realtime = record.summary or {}, record.setup["realtime"]
    solved = [cycle for cycle in record.cycles if cycle["status"] == SolveStatus.SOLVED]
    in_time = sum(not realtime or cycle["seconds"] <= record.setup["dt"] for cycle in solved)

    judged = summary.get("sumo_collisions")
    planned = record.cycles or "signal" not in record.setup

    def median(cycles: Sequence[dict[str, Any]], key: str) -> float | None:
        return statistics.median(cycle[key] for cycle in cycles) if cycles else None

    tiles = {
        "vehicles through": "{} / {}".format(*_through(record)),
        "collisions": str(sum(hit.gap < -TOUCHING for hit, _ in gaps.encounters)),
        **({} if judged is None else {"collisions in SUMO": str(judged)}),
        "smallest gap": _number(gaps.encounters[0][0].gap if gaps.encounters else None, 2, "m"),
        "mean delay": _number(summary.get("mean_delay"), 2, "s"),
        "stops": _number(summary.get("stops")),
        f"cycles converged{' in time' * realtime}": f"{in_time} / {len(record.cycles)}",
        "median iterations": _number(median(solved, "iterations")),
        "median solve": _number(median(record.cycles, "seconds"), 1, "ms", 1e3),
        "tracking error": _number(summary.get("tracking_error") if planned else None, 2, "m"),
    }
    if record.host or "signal" in record.setup:
        tiles = {name: value for name, value in tiles.items() if value not in ("–", "0 / 0")}
    return "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in tiles.items())


def closest(gaps: Gaps) -> str:
    """Return the closest pairs of each relation."""
    seen: Counter[str] = Counter()
    rows = []
    for hit, relation in gaps.encounters:
        seen[relation] += 1
        if seen[relation] <= 3 or hit.gap < -TOUCHING:
            pair = f"{hit.first} and {hit.second}"
            rows.append((pair, relation, _number(hit.gap, 2, "m"), seek(hit.time)))
    return table(("vehicles", "paths", ">gap", ">at"), rows, "No two vehicles came near.")


def events(record: Record) -> str:
    """Return the faults and the cycles that were not solved; repeats are merged."""
    rows: list[list[Any]] = []
    previous = None
    for cycle in record.cycles:
        outcome = (cycle["status"], cycle["detail"])
        if cycle["status"] != SolveStatus.SOLVED:
            if outcome != previous:
                rows.append([cycle["time"], *outcome, 0])
            rows[-1][-1] += 1
        previous = outcome
    rows += [[fault.time, fault.kind, fault.detail, None] for fault in faults_of(record)]
    hits = (record.summary or {}).get("sumo_collision_list", [])
    rows += [
        [h["time"], "collision in SUMO", f"{h['first']} and {h['second']}", None] for h in hits
    ]
    rows.sort(key=lambda row: row[0])
    return table(
        ("at", "what", "detail", ">cycles"),
        ((seek(time), what, detail, _number(count)) for time, what, detail, count in rows),
        "No fault, and no cycle that was not solved.",
    )


def traffic(record: Record) -> str:
    """Return the radio traffic by link, with each link's message classes."""
    links: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in record.traffic:
        links.setdefault((row["sender"], row["receiver"]), []).append(row)
    keys = ("messages", "floats", "bytes")
    totals = {link: [sum(row[key] for row in rows) for key in keys] for link, rows in links.items()}
    most = max((total[-1] for total in totals.values()), default=1.0)
    times = record.trajectories.times
    duration = max(times.item(-1) if len(times) else 0.0, record.setup["dt"])
    lines = [
        (
            " → ".join(link),
            ", ".join(f"{row['message']} ({row['largest_floats']:,.0f})" for row in links[link]),
            *map(_number, total),
            _number(total[-1] * 8e-3 / duration, 1),
            Html(f'<span class="bar" style="width:{100 * total[-1] / most:.1f}px"></span>'),
        )
        for link, total in sorted(totals.items(), key=lambda item: -item[1][-1])
    ]
    head = ("link", "message (most floats in one)", ">messages", ">floats", ">bytes", ">kbit/s", "")
    return table(head, lines, "No radio message was recorded.")


def dropped(record: Record) -> str:
    """Return the messages that the nodes dropped."""
    rows = [(row["node"], row["reason"], _number(row["messages"])) for row in record.dropped]
    if not rows and record.summary:  # A bag holds only the totals.
        rows = [("all", reason, _number(n)) for reason, n in record.summary["dropped"].items()]
    return table(("node", "reason", ">messages"), rows, "None was counted.")


def _trips(record: Record) -> dict[tuple[str, int], Row]:
    """Return the rows of vehicles.csv by id and lap."""
    laps: Counter[str] = Counter()
    trips = {}
    for trip in sorted(record.trips, key=lambda trip: trip["entered"]):
        laps[trip["id"]] += 1
        trips[trip["id"], laps[trip["id"]]] = trip
    return trips


def vehicles(record: Record) -> str:
    """Return a row for each passage, the most delayed first."""
    run, trips = record.trajectories, _trips(record)
    rows, mixed = [], "signal" in record.setup
    for passage, indices in zip(run.passages, run.rows_by_passage(), strict=True):
        trip = trips.get((passage.id, passage.lap), {})
        kind = record.kind(passage.id)
        drives = kind != PEDESTRIAN
        cells = (
            passage.label,
            *[kind] * mixed,
            record.setup["vehicles"][passage.id]["type"] if drives else "–",
            movement_of(record, passage.id)["route"],
            seek(run.times.item(run.instant[indices[0]])),
            _number(run.speed[indices].min(), 1),
            _number(trip.get("delay"), 2),
            _number(trip.get("stops")),
            _number(trip.get("energy") if drives else None, 0, scale=1e-3),
            _number(trip.get("tracking_error") if kind == CONNECTED else None, 2),
        )
        rows.append((-float("inf") if trip.get("delay") is None else -trip["delay"], cells))
    head = (
        "id",
        *["kind"] * mixed,
        "type",
        "route",
        ">entered",
        ">slowest, m/s",
        ">delay, s",
        ">stops",
    )
    rows.sort(key=lambda row: row[0])
    return table(
        (*head, ">energy, kJ", ">tracking, m"), (cells for _, cells in rows), "None entered."
    )
