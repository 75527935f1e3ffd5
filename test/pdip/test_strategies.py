"""The adaptive strategy clips slacks, and falls back to the guarded one, which does not."""

from dataclasses import replace

import pytest

from intersection_pdip import SolveStatus, api, parse_scenario
from intersection_pdip.api import ColdSolve, solve
from intersection_pdip.protocol.messages import Start, Trial
from intersection_pdip.solver import step_rules
from intersection_pdip.solver.pairs import MULTIPLIER, MULTIPLIER_STEP, SLACK, SLACK_STEP
from intersection_pdip.study import draws


def drawn(seed, **solver):
    return parse_scenario(draws.paper12(seed) | {"solver": solver})


def with_strategies(scenario):
    sent = []
    solution = solve(scenario, sent.append)
    return solution, [(each.rear_end, each.strategy) for each in sent if type(each) is Start]


def test_clipping_reaches_the_same_optimum_in_fewer_iterations():
    pairs = [(solve(drawn(seed)), solve(drawn(seed, strategy="guarded"))) for seed in range(8)]
    for clipped, guarded in pairs:
        assert clipped.status == guarded.status == "solved"
        assert clipped.objective == pytest.approx(guarded.objective, rel=1e-4)
    clipped, guarded = (sum(each.iterations for each in side) for side in zip(*pairs, strict=True))
    assert clipped < 0.85 * guarded


@pytest.mark.parametrize("strategy", ["adaptive", "guarded", "paper"])
def test_only_the_adaptive_strategy_asks_for_steps_that_use_a_pair_up(strategy):
    cold, lowest, kept = ColdSolve(drawn(0, strategy=strategy)), [], []

    def observe(message):
        if type(message) is not Trial:
            return
        for vehicle in cold.vehicles.values():
            pairs, moved = vehicle.block.work.pairs, vehicle.block.work.search["moved"][0]
            kept.append(pairs[[SLACK, MULTIPLIER]].min())
            for value, step, size in (
                (SLACK, SLACK_STEP, message.primal_step),
                (MULTIPLIER, MULTIPLIER_STEP, message.dual_step),
            )[: 0 if moved else 2]:
                change = size * (pairs[step] + message.barrier * pairs[step + 1])
                lowest.append((pairs[value] + change).min())

    assert cold.run(observe).status == "solved"
    assert (min(lowest) < 0.0) == (strategy == "adaptive")
    assert min(kept) > 0.0


def test_going_back_along_a_clipped_step_ends_where_the_shorter_step_would():
    def after(*moves):
        cold = ColdSolve(drawn(0, max_iterations=1))
        blocks = []

        def observe(message):
            if type(message) is Trial and not blocks:
                blocks.extend(vehicle.block for vehicle in cold.vehicles.values())
                for block in blocks:
                    for move in moves:
                        block.advance(message.barrier, move, move)
                blocks[:] = [block.work.pairs[[SLACK, MULTIPLIER]].ravel() for block in blocks]

        cold.run(observe)
        return blocks

    for back, direct in zip(after(1.0, -0.75), after(0.25), strict=True):
        assert back == pytest.approx(direct, rel=1e-12)


@pytest.mark.parametrize("rear_end", ["factored", "primal"])
def test_a_solve_that_gives_up_clipping_ends_as_the_guarded_one(rear_end, monkeypatch):
    monkeypatch.setattr(step_rules, "MOST_CLIPPED", 3)
    solution, tried = with_strategies(drawn(1, rear_end=rear_end))
    guarded = solve(drawn(1, rear_end=rear_end, strategy="guarded"))
    assert tried == [(rear_end, "adaptive"), (rear_end, "guarded")]
    assert (solution.status, solution.detail) == ("solved", "")
    assert solution.iterations == 3 + guarded.iterations
    assert solution.objective == pytest.approx(guarded.objective, rel=1e-12)


def test_only_the_guarded_strategy_calls_an_order_infeasible():
    scenario = parse_scenario(draws.draw(0, 1, (12.0, 13.0), (15.0, 15.0)))
    solution, tried = with_strategies(replace(scenario, order="fcfs"))
    assert solution.status == "infeasible"
    assert tried[:2] == [("factored", "adaptive"), ("factored", "guarded")]


def test_the_limit_on_iterations_is_not_spent_twice():
    solution, tried = with_strategies(drawn(1, max_iterations=4))
    assert (solution.status, solution.iterations, len(tried)) == ("max_iterations", 4, 1)


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
def test_the_first_orders_plans_outlast_every_retry_of_the_others(strategy, monkeypatch):
    def stall_from_the_second(message):
        if type(message) is Start and message.solve == 2:
            monkeypatch.setattr(step_rules.StepRules, "terminate", lambda _: SolveStatus.STALLED)

    monkeypatch.setattr(api, "candidate_orders", lambda _, order, *rest: [order] * rest[-1])
    cold = ColdSolve(replace(drawn(1, rear_end="primal", strategy=strategy), order="optimize"))
    solution = cold.run(stall_from_the_second)
    assert len(cold.attempts.outcomes) == 1 + 3 * 4 + 1
    assert (solution.status, len(solution.plans)) == ("solved", 12)


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
def test_a_barrier_floor_may_be_a_whole_number(strategy):
    scenario = drawn(1, strategy=strategy, barrier_floor=1.0)
    whole = replace(scenario, solver=replace(scenario.solver, barrier_floor=1))
    assert solve(whole).objective == solve(scenario).objective


def test_the_note_names_the_strategy_that_took_over_from_the_papers(monkeypatch):
    def terminate(rules, usual=step_rules.StepRules.terminate):
        return usual(rules) if rules.options.strategy == "guarded" else SolveStatus.STALLED

    monkeypatch.setattr(step_rules.StepRules, "terminate", terminate)
    assert solve(drawn(1, strategy="paper")).detail.endswith("solved with the guarded one")
