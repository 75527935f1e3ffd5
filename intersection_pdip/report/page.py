"""Assembles the report: one HTML file that needs nothing else."""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from intersection_pdip.report import host_sections, sections
from intersection_pdip.report.analysis import find_gaps
from intersection_pdip.report.payload import pack
from intersection_pdip.report.record import Record, read_record
from intersection_pdip.sim.folder import FolderError

_SCRIPTS = ("data.js", "chart.js", "signals.js", "scene.js", "plots.js", "player.js")


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def render(record: Record) -> str:
    """Return the report of a run."""
    setup, gaps = record.setup, find_gaps(record)
    clock = "in real time" if setup["realtime"] else "in simulated time"
    subtitle, host = f"{setup['junction']}, a period of {setup['dt']:g} s, {clock}", record.host
    unplanned = "signal" in setup and not record.cycles
    return Template(_asset("page.html")).substitute(
        kind=("host" if host else "run") + " unplanned" * unplanned,
        signals=sections.signals(record),
        kinds=sections.kinds(record),
        users="Road users" if setup.get("pedestrians") else "Vehicles",
        host=host_sections.tables(host) if host else "",
        name=escape(setup["name"]),
        subtitle=escape(f"{subtitle}. {host_sections.extent(host)}" if host else subtitle),
        verdict=sections.verdict(record, gaps),
        figures=sections.figures(record, gaps),
        closest=sections.closest(gaps),
        channel=sections.channel(record),
        events=sections.events(record),
        traffic=sections.traffic(record),
        dropped=sections.dropped(record),
        vehicles=sections.vehicles(record),
        scenario=escape(json.dumps(setup["scenario"], indent=2, ensure_ascii=False)),
        data=pack(record, gaps),
        style=_asset("style.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )


def write_report(source: Path, since: float | None = None, until: float | None = None) -> Path:
    """Write report.html into a run folder or bag, or beside an MCAP file; return its path."""
    try:
        page = render(read_record(source, since, until))
    except FolderError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise FolderError(f"the run in {source} is damaged: {cause}") from error
    path = (source if source.is_dir() else source.parent) / "report.html"
    path.write_text(page, encoding="utf-8")
    return path
