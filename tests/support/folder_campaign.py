"""Mixes the commands that write a folder with kills and a full disk, and checks what each leaves.

Run as `folder_campaign.py SEED DISK`, where DISK is a small file system of its own. Each command is
a fork of this process, which kills itself just before its Nth change to the folder. The checks read
the files as they are, with nothing from slotmesh.
"""

import csv
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter
from contextlib import suppress
from pathlib import Path
from statistics import fmean

import slotmesh.controller.api
import slotmesh.controller.report.page  # noqa: F401 (loaded once, for every fork)
from slotmesh.controller.cli.app import main

STEPS = 14
SCENARIO = "line --slots 200 --backend memory --engine python --policy exor"
STUDIES = ["--seeds 1", "--seeds 2", "--seeds 2 --policy orcd", "--seeds 3 --policy orcd"]
STUDIES += ["--seeds 3 --policy orcd --policy backpressure --trace"]
OWN = [
    *("figures/delay-vs-load-final.pdf", "figures/map-1-annotated.svg", "figures/map-7-exor.pdf"),
    *("figures/paths.svg", ".draft.partial", ".summary.csv.12.partial", "runs/.a.json.3.partial"),
    *("runs/notes.json", "traces/mine.csv", "summary.csv.bak", "pilot-0123abcd/notes.txt"),
]
WINNER_MARKS = {"summary.md": "**", "summary.tex": "textbf", "report.html": 'class="winner"'}
NOT_SUMMARIES = {"experiment.json", "scenario.toml", "slotmesh-files.json", "confirmation.json"}


def execute(line, out, changes_before_kill):
    """The command's status, and all that it printed."""

    def count(event, arguments):
        nonlocal changes_before_kill
        if event in ("os.rename", "os.remove"):
            target = str(arguments[event == "os.rename"])
            if target.startswith(str(out)) and ".slotmesh-drafts" not in target:
                changes_before_kill -= 1
                if changes_before_kill == -1:
                    os.kill(os.getpid(), signal.SIGKILL)

    with tempfile.TemporaryFile("w+") as said:
        if not (child := os.fork()):
            for stream in 1, 2:
                os.dup2(said.fileno(), stream)
            sys.argv = ["slotmesh", *line.split()]
            sys.addaudithook(count)
            try:
                main()
            except SystemExit as end:
                os._exit(end.code or 0)
            finally:
                traceback.print_exc()
                os._exit(99)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        said.seek(0)
        return status, said.read()


def snapshot(out):
    """Each file's time and bytes."""
    files = (path for path in out.rglob("*") if path.is_file())
    return {
        name: (path.stat().st_mtime_ns, path.read_bytes())
        for path in files
        if not (name := str(path.relative_to(out))).startswith(".slotmesh-drafts/")
    }


def check(files, own):
    assert own.items() <= files.items(), "a file of the user's was touched"
    ours = {name: files[name] for name in files.keys() - own.keys() - NOT_SUMMARIES}
    stored = {name: ours.pop(name) for name in [*ours] if name.startswith(("runs/", "traces/"))}
    runs = [json.loads(text) for name, (_, text) in stored.items() if name.startswith("runs/")]
    if not ours:
        return
    assert not any(".edited" in name for name in ours)
    assert min(time for time, _ in ours.values()) >= max(time for time, _ in stored.values())
    design = json.loads(files["experiment.json"][1])["design"]
    planned = len(design["policies"]) * design["seeds"]
    progress = f"{len(runs)} of {planned} runs" if len(runs) < planned else None
    seeds = Counter(run["policy"] for run in runs)
    delays = {p: fmean(r["delay"]["mean"] for r in runs if r["policy"] == p) for p in seeds}
    for name, (_, content) in ours.items():
        text = content.decode(errors="replace")
        if name.endswith(".csv"):
            check_table(name, [*csv.DictReader(text.splitlines())], runs, delays, progress)
        elif not name.endswith(".pdf"):
            assert f"only {progress}" in text if progress else "nfinished" not in text, name
        if name in WINNER_MARKS:
            assert all(f"{delay:.2f}" in text for delay in delays.values()), name
            assert not (progress and WINNER_MARKS[name] in text), name


def check_table(name, rows, runs, delays, progress):
    assert all(row.get("unfinished") == progress for row in rows), name
    if name == "summary.csv":
        assert {row["policy"]: float(row["mean_delay"]) for row in rows} == delays
        assert sum(int(row["seeds"]) for row in rows) == len(runs)
        assert not (progress and any(row["winner"] == "TRUE" for row in rows))
    elif name == "differences.csv":
        assert len(rows) == len(delays) * (len(delays) - 1) // 2
    else:
        ids = {(run["policy"], str(run["seed"])) for run in runs}
        assert {(row["policy"], row["seed"]) for row in rows} == ids, name
    if name == "runs.csv":
        assert sorted(row["digest"] for row in rows) == sorted(run["digest"] for run in runs)


def leave_free(disk, pages):
    with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
        ballast.write(bytes(max(shutil.disk_usage(disk).free - 4096 * pages, 0)))


def campaign(seed, disk):
    """Gives the number of commands that ended with each status."""
    rng, out, own, statuses = random.Random(seed), disk / "out", {}, Counter()

    def compare(level, more=""):
        return f"compare {SCENARIO} {STUDIES[level]} --jobs 1 --out {out} {more}"

    level = 0
    for _ in range(STEPS):
        for name in {*rng.sample(OWN, 3)} - own.keys():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text(f"the user's own {name}")
            own[name] = snapshot(out)[name]
        higher = min(level + 1, len(STUDIES) - 1)
        lines = [f"run {SCENARIO} --out {out}", compare(level), compare(level, "--confirm udp")]
        lines += [f"report {out}", compare(higher, "--extend")] * 2
        line, fault = rng.choice(lines), rng.choice(["none", "kill", "kill", "full"])
        if fault == "full":
            leave_free(disk, rng.choice([0, 2, 4, 8, 16, 40, 90]))
        before = snapshot(out)
        kill = rng.randrange(rng.choice([4, 35, 70])) if fault == "kill" else -1
        status, said = execute(line, out, kill)
        (disk / "ballast").unlink(missing_ok=True)
        print(f"{line} [{fault}] ended with {status}: {said[-300:]!r}", file=sys.stderr)
        after = snapshot(out)
        has_runs = any(name.startswith("runs/") for name in before.keys() - own.keys())
        is_empty_report = line.startswith("report") and not has_runs
        usual = {"none": {0}, "kill": {0, -9}, "full": {0, 1}}[fault]
        if line.startswith("run") and level and "different experiment" in said:
            assert (status, after) == (2, before)  # the folder began as a larger study
        else:
            assert status in ({2} if is_empty_report else usual)
        check(after, own)
        if "--extend" in line and higher > level:  # at the last level it only resumes
            if status == 1 and all(before.get(n) == after[n] for n in after if "runs/" in n):
                assert {n: f[1] for n, f in after.items()} == {n: f[1] for n, f in before.items()}
            if after.get("experiment.json") != before.get("experiment.json"):
                level = higher
        statuses[status] += 1

    assert execute(compare(-1, "--extend"), out, -1)[0] == 0
    check(resumed := snapshot(out), own)
    assert execute(compare(-1).replace(str(out), str(disk / "whole")), out, -1)[0] == 0
    for name, (_, content) in snapshot(disk / "whole").items():
        if name.startswith(("summary", "figures/", "traces/")):
            assert resumed[name][1] == content, name
    return statuses


if __name__ == "__main__":
    print(json.dumps(campaign(int(sys.argv[1]), Path(sys.argv[2]))))
