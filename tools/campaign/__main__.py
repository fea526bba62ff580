"""Run the fault campaign on every core. The exit status is 1 if a seed fails."""

import argparse
import collections
import functools
import multiprocessing
import sys
from pathlib import Path

from tools.campaign import guards
from tools.campaign.run import run_seed

SAVED = Path("tests/scenarios")


def campaign(pool, seeds):
    outcomes = []
    for outcome in pool.imap(run_seed, seeds):
        outcomes.append(outcome)
        if outcome.failures:
            (path := SAVED / f"seed_{outcome.seed}.toml").write_text(outcome.as_scenario())
            print(f"FAILED {path}: {outcome.example}: {': '.join(outcome.failures[0])}")
        if not len(outcomes) % 100:
            print(f"{len(outcomes)} of {len(seeds)}", flush=True)
    excused = collections.Counter((o.example, *pair) for o in outcomes for pair in o.excused)
    for (example, cause, finding), count in sorted(excused.items()):
        print(f"Left to the wired chain: {example:<17}{cause:<28}{finding:<31}{count:>3} runs")
    failed = sum(bool(outcome.failures) for outcome in outcomes)
    print(
        f"{failed} of {len(outcomes)} runs failed. "
        f"{sum(len(o.met) > 1 for o in outcomes)} had two troubles, and "
        f"{sum(bool(o.excused) for o in outcomes)} needed the wired chain. They had "
        f"{len({(o.example, name) for o in outcomes for name in o.met})} different troubles, in "
        f"{sum(o.time_s for o in outcomes) / 3600:.1f} simulated hours."
    )
    return not failed


def without_guards(pool, seeds):
    found = pool.map(functools.partial(guards.first_catch, seeds=seeds), guards.GUARDS, 1)
    for name, outcome in zip(guards.GUARDS, found, strict=True):
        caught = f"seed {outcome.seed}: {outcome.failures[0][0]}" if outcome else "NOT CAUGHT"
        print(f"{name:<52}{caught}")
    return all(found)


parser = argparse.ArgumentParser(usage='make campaign ARGS="[options]"', description=__doc__)
parser.add_argument("--seeds", type=int, default=2000, help="how many (2000)")
parser.add_argument("--first", type=int, default=0, help="the first seed (0)")
parser.add_argument("--guards", action="store_true", help="take each guard out, and find its loss")

if __name__ == "__main__":
    given = parser.parse_args()
    if given.seeds < 1:
        parser.error("--seeds must be at least 1")
    with multiprocessing.Pool() as workers:
        job = without_guards if given.guards else campaign
        sys.exit(not job(workers, range(given.first, given.first + given.seeds)))
