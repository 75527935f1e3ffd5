"""Bytes and 802.11p air time of whole control cycles, for each rear-end form.

A cycle is all that is sent by radio in one period of `simulate` on an ideal network: statuses,
the solve and authorities. The cold one is the first. Warm ones are the later ones whose solve
still holds every vehicle; after that the cycles only shrink.
"""

import argparse
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.common import print_table
from intersection_pdip import api
from intersection_pdip.protocol.messages import Cycle, Message, Start
from intersection_pdip.scenario import ScenarioError, load_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.study.airtime import PAPER_RATE, RATES, Ledger
from intersection_pdip.study.example import FORMS
from intersection_pdip.study.variants import settle_order, with_solver


@dataclass
class Period:
    """One period's traffic, and how its solve ended."""

    ledger: Ledger
    cycle: Cycle | None = None
    fell_back: bool = False


def periods(scenario: Scenario, rate: float = PAPER_RATE) -> list[Period]:
    """Run the closed loop; return the periods whose solve holds every vehicle."""
    found = [Period(Ledger(rate))]

    def listen(message: Message) -> None:
        found[-1].ledger.count(message)
        if isinstance(message, Cycle):
            found[-1].cycle = message
        elif isinstance(message, Start) and message.rear_end != scenario.solver.rear_end:
            found[-1].fell_back = True

    simulate(scenario, observer=lambda tally: found.append(Period(Ledger(rate))), listener=listen)
    return [p for p in found if p.cycle and len(p.cycle.order) == len(scenario.vehicles)]


def row(group: Sequence[Period], period: float) -> list[str]:
    """Return the medians of some periods, and how many of them fit `period` seconds."""
    ledgers, cycles = [p.ledger for p in group], [p.cycle for p in group if p.cycle]
    cells = [
        f"{statistics.median(cycle.iterations for cycle in cycles):g}",
        f"{statistics.median(ledger.messages for ledger in ledgers):,.0f}",
        f"{statistics.median(ledger.bytes for ledger in ledgers) / 1e3:,.0f}",
    ]
    for times in ([x.parallel_seconds for x in ledgers], [x.shared_seconds for x in ledgers]):
        fit = sum(time <= period for time in times)
        cells += [f"{1e3 * statistics.median(times):,.0f}", f"{fit} of {len(times)}"]
    failed = sum(cycle.status != "solved" for cycle in cycles)
    return [*cells, f"{sum(p.fell_back for p in group)}, {failed}"]


def print_links(warm: Sequence[Period]) -> None:
    """Print the links of the warm cycle with the median number of bytes."""
    ledger = sorted((p.ledger for p in warm), key=lambda x: x.bytes)[(len(warm) - 1) // 2]
    print_table(
        ("From", "To", "Message", "Rounds", "Messages", "Floats", "Bytes", "Air time, ms"),
        (
            (x.sender, x.receiver, f"`{x.message}`", x.rounds, x.messages, f"{x.floats:,}",
             f"{x.bytes:,}", f"{1e3 * x.seconds:.1f}")
            for x in ledger.links()
        ),
    )  # fmt: skip


def main(argv: Sequence[str] | None = None) -> None:
    """Print the tables of docs/communication.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="paper12", help="a file, or a bundled name")
    parser.add_argument("--rate", type=float, choices=RATES, default=PAPER_RATE, help="Mbit/s")
    parser.add_argument("--links", choices=FORMS, help="also list this form's median warm cycle")
    args = parser.parse_args(argv)
    try:
        scenario = load_scenario(args.scenario)
    except ScenarioError as error:
        parser.error(str(error))
    if not scenario.vehicles or scenario.arrivals or not scenario.network.ideal:
        parser.error("the scenario needs `vehicles`, no `demand` and an ideal `network`")
    api.prepare(scenario)
    if scenario.order == "optimize":
        scenario, _ = settle_order(scenario)
    runs = {form: periods(with_solver(scenario, rear_end=form), args.rate) for form in FORMS}
    dt = scenario.horizon.dt
    print(f"{len(scenario.vehicles)} vehicles, {args.rate:g} Mbit/s, a period of {dt:g} s\n")
    print_table(
        ("Form", "Cycle", "Iterations", "Messages", "kB", "Parallel, ms", "Fit", "Shared, ms",
         "Fit", "Fell back, failed"),
        (
            (f"`{form}`", name, *row(group, dt))
            for form, found in runs.items()
            for name, group in (("cold", found[:1]), ("warm", found[1:]))
            if group
        ),
    )  # fmt: skip
    if args.links and runs[args.links][1:]:
        print_links(runs[args.links][1:])


if __name__ == "__main__":
    main()
