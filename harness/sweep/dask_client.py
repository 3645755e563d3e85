"""Sends jobs to Dask workers, each of which runs a command such as `driftmix work` on them.

Jobs arrive on standard input as lines of JSON, up to an empty line, and results leave on standard output. Both travel
through the scheduler, so a sweep's workers need no shared files. The client stops when its input closes.
"""

import _thread
import contextlib
import itertools
import json
import logging
import os
import shutil
import subprocess
import sys
import threading
from asyncio import CancelledError
from typing import Any, TextIO


def work(job: str, command: str, fallback: str, task: str, sweep: str) -> str:
    """Runs on a worker, and returns the result as JSON. The command stays, so that its scripts need not start again."""
    from distributed import get_worker

    program = command or (fallback if os.path.exists(fallback) else shutil.which("driftmix"))
    if not program:
        raise FileNotFoundError("no driftmix on the worker's PATH; name it with --worker-command")
    idle = vars(get_worker()).setdefault("driftmix", {}).setdefault(sweep, [])
    try:
        process = idle.pop()
    except IndexError:
        pipe = subprocess.PIPE
        process = subprocess.Popen([program, *task.split()], stdin=pipe, stdout=pipe, stderr=pipe, text=True)
    with contextlib.suppress(BrokenPipeError):
        print(job, file=process.stdin, flush=True)
    if result := process.stdout.readline():
        idle.append(process)
        return str(result)
    raise RuntimeError(process.stderr.read().strip() or f"driftmix ended with status {process.wait()}")


def end_commands(sweep: str, dask_worker: Any) -> None:
    for process in vars(dask_worker).get("driftmix", {}).pop(sweep, []):
        process.communicate()


def one_line(error: BaseException) -> str:
    return " ".join((str(error) or type(error).__name__).split())[:300]


def stop_with_input() -> None:
    while os.read(0, 4096):
        pass
    _thread.interrupt_main()


def distribute(client: Any, jobs: list[str], program: list[str], results: TextIO) -> bool:
    """Returns whether every job came back. A fault of the cluster says nothing about a run, so that stays pending."""
    from distributed import as_completed

    waiting = enumerate(jobs)
    keys: dict[str, str] = {}
    running = as_completed()

    def submit(how_many: int) -> None:
        for place, job in itertools.islice(waiting, how_many):
            future = client.submit(work, job, *program, client.id, pure=False, priority=-place, retries=1)
            keys[future.key] = json.loads(job)["key"]
            running.add(future)

    submit(10_000)  # Enough for thousands of cores, without flooding the scheduler.
    faults = 0
    for future in running:
        try:
            result = json.loads(future.result())
            print(json.dumps({"key": keys.pop(future.key), "result": result}), file=results, flush=True)
            submit(1)
        except (Exception, CancelledError) as error:
            faults += 1
            if faults == 1:
                print(f"on the cluster: {one_line(error)}", file=sys.stderr)
    return faults == 0


def main() -> int:
    address, threads, *program = sys.argv[1:]
    jobs = list(iter(lambda: sys.stdin.readline().strip(), ""))
    results = os.fdopen(os.dup(1), "w", closefd=False)  # Its end makes the sweep close our input, which interrupts us.
    os.dup2(2, 1)  # Whatever Dask prints must not mix with the results.
    try:
        from distributed import Client
    except ImportError:
        print(f"--dask needs Dask: {sys.executable} -m pip install distributed", file=sys.stderr)
        return 1
    logging.disable(logging.CRITICAL)  # Dask logs each fault with its tracebacks, and then raises it too.
    threading.Thread(target=stop_with_input, daemon=True).start()
    local = {"n_workers": int(threads), "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    local["silence_logs"] = logging.CRITICAL
    try:
        with Client(**local) if address == "local" else Client(address) as client:
            if not client.nthreads():
                print("the scheduler has no workers yet; waiting for them", file=sys.stderr)
            try:
                return 0 if distribute(client, jobs, program, results) else 1
            finally:
                with contextlib.suppress(Exception):  # The cluster may be lost.
                    if client.status == "running":
                        client.run(end_commands, client.id)
    except KeyboardInterrupt:
        return 130
    except (Exception, CancelledError) as error:
        print(f"cannot use the Dask scheduler at {address}: {one_line(error)}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
