"""What sets the number of threads on a shared machine."""

import dask
import joblib
import pytest

from eegenergy._engine import threads
from eegenergy.cli import main


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: range(8), raising=False)
    for name in ("EEGENERGY_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("own", "omp", "quota", "count", "cause"),
    [
        ("", "", None, 8, "cores"),
        ("", "3,2", 4, 3, "OMP_NUM_THREADS"),
        ("", "64", None, 8, "cores"),
        ("", "many", 2, 2, "cgroup"),
        ("12", "1", 2, 12, "EEGENERGY_NUM_THREADS"),
    ],
)
def test_the_default(monkeypatch, capsys, own, omp, quota, count, cause):
    monkeypatch.setenv("EEGENERGY_NUM_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    monkeypatch.setattr(threads, "cpu_quota", lambda: quota)
    assert (threads.thread_count(None), threads.thread_count(5)) == (count, 5)
    assert main(["info"]) == 0
    assert cause in capsys.readouterr().out


def test_a_bad_count_is_an_error(monkeypatch):
    monkeypatch.setenv("EEGENERGY_NUM_THREADS", "0")
    with pytest.raises(ValueError, match="EEGENERGY_NUM_THREADS must be 1 or more"):
        threads.thread_count(None)


@pytest.mark.parametrize(
    ("membership", "limits", "quota"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, None),
        (
            "4:memory:/a\n3:cpu,cpuacct:/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        (
            "3:cpuacct,cpu:/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "150000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
    ],
)
def test_cgroups(tmp_path, membership, limits, quota):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in {"proc/self/cgroup": membership, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cpu_quota(tmp_path) == quota


def test_inside_other_pools(monkeypatch):
    monkeypatch.setattr(threads, "cpu_quota", lambda: None)
    task = dask.delayed(threads.thread_count)(None)
    assert (task.compute(scheduler="threads"), task.compute(scheduler="sync")) == (1, 8)
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        calls = [joblib.delayed(threads.thread_count)(None)] * 2
        assert joblib.Parallel(2)(calls) == [1, 1]
