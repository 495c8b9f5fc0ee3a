import json
import shlex
import subprocess
import sys

from lab.accuracy.bench import COMMAND
from tests.support.shared import ROOT


def run(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)


def figures(done):
    return [line for line in done.stdout.splitlines() if "of CPU" not in line]


def small_slice(shared, folder):
    for name in ("spcup2015", "bangle_steps"):
        first = min((shared / "recordings" / name).glob("*/truth.json")).parent
        (folder / name / "one").mkdir(parents=True)
        for file in first.iterdir():
            (folder / name / "one" / file.name).symlink_to(file)
    return folder


def test_figures_agree_with_the_original_scorer(shared, tmp_path):
    chosen = "ppg", "steps", "--data", small_slice(shared, tmp_path), "--jobs", 1
    ours = run("-m", "benchmarks.accuracy", *chosen)
    original = run(shared / "score.py", *chosen, "--command", shlex.join(COMMAND))
    assert len(figures(original)) >= 5, original.stderr
    # Ours prints further metrics, which have no target.
    names = {line.split()[0] for line in figures(original)}
    common = [line for line in figures(ours) if line.split()[0] in names]
    assert (common, ours.returncode) == (figures(original), original.returncode), ours.stderr


def test_targets_are_the_original_ones(shared):
    ours = json.loads((ROOT / "benchmarks/accuracy/targets.json").read_text())
    assert ours == json.loads((shared / "targets.json").read_text())


def test_settings_reach_analyze(shared, tmp_path):
    done = run(
        "-m", "benchmarks.accuracy", "ppg", "--data", small_slice(shared, tmp_path), "--set", "age_years=x"
    )
    assert "age_years" in done.stderr
    assert "`analyze` exited" in done.stderr
