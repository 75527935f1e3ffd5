"""The parts of the report that only a host's recording has."""

from datetime import UTC, datetime

from intersection_pdip.report.events import HostEvents, Line
from intersection_pdip.report.sections import seek, table

_SHORTEST_WAIT = 0.5
"""s."""


def _clock(host: HostEvents, time: float, form: str = "%H:%M:%S.%f") -> str:
    if host.sim_time:
        return f"{time:.2f} s"
    text = datetime.fromtimestamp(time, UTC).strftime(form)
    return text[:-4] if form.endswith("%f") else text


def extent(host: HostEvents) -> str:
    """Say who recorded, and when."""
    start, end = (_clock(host, time, "%Y-%m-%d %H:%M:%S UTC") for time in (host.start, host.end))
    return (
        f"Recorded by {', '.join(host.hosts)}; time 0 is {start}, and it ends at {end}. "
        "Vehicles are drawn on their routes, where they said that they were."
    )


def tables(host: HostEvents) -> str:
    """Return the sections on who waited, what was allowed and what was logged."""
    when = (">at", "ROS time" if host.sim_time else "UTC")

    def at(time: float) -> tuple[str, str]:
        return seek(time - host.start) if time >= host.start else "before", _clock(host, time)

    def lines(each: list[Line], head: tuple[str, ...], empty: str) -> str:
        rows = ((*at(time), *rest) for time, *rest in sorted(each, key=lambda line: line.time))
        return table((*when, *head), rows, empty)

    waits = (
        (*at(w.time), w.vehicle, f"{w.until - w.time:.1f}", f"{w.position:.1f}",
         f"{max(w.slowest, 0.0):.1f}", w.cause)
        for w in host.waits
        if w.until - w.time >= _SHORTEST_WAIT
    )  # fmt: skip
    head = (*when, "vehicle", ">for, s", ">up to, m", ">slowest, m/s", "why")
    parts = {
        "waits": (
            "Who waited for whom <small>as the center told them</small>",
            table(head, waits, "Nobody waited."),
        ),
        "authorities": (
            "Authorities and conduct <small>each change</small>",
            lines(host.authorities, ("vehicle", "what", "detail"), "None was recorded."),
        ),
        "log": (
            "Log <small>/rosout, and each change on /diagnostics</small>",
            lines(host.log, ("from", "level", "text"), "Nothing was logged."),
        ),
    }
    return "\n".join(
        f'<section class="wide" id="{name}"><h2>{title}</h2>{body}</section>'
        for name, (title, body) in parts.items()
    )
