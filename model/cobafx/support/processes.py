"""Outside tools: their output goes to a log, and none outlives the call that started it."""

import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from cobafx.errors import ToolError

Command = Sequence[str | Path]
Environment = Mapping[str, str] | None

_EXCERPT_BYTES = 1 << 16
_EXCERPT_LINES = 30


@contextmanager
def started(
    command: Command, log: Path, cwd: Path, env: Environment = None, output: Path | None = None
) -> Iterator[subprocess.Popen]:
    """The tool stays in our process group, so a signal to the whole job reaches it too."""
    with log.open("wb") as file, output.open("wb") if output else nullcontext(file) as stdout:
        try:
            process = subprocess.Popen(
                command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=stdout, stderr=file
            )
        except OSError as error:
            raise ToolError(f"cannot run {command[0]}: {error.strerror}; reinstall it") from None
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait(process: subprocess.Popen, timeout: float, advanced: Callable[[], bool]) -> int | None:
    """The exit status, or None once `timeout` seconds have passed without an advance."""
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(0.1)
        if advanced():
            deadline = time.monotonic() + timeout
    return None


def run_tools(
    commands: Sequence[Command],
    cwd: Path,
    failure: str,
    env: Environment = None,
    output: Path | None = None,
    inside: Path | None = None,
) -> str:
    """Run build steps, as many at once as there are cores, and return what they printed.

    Their logs go in `cwd`, even if they run `inside` another folder.
    """
    logs = [cwd / f"step{index}.log" for index in range(len(commands))]
    waiting = list(zip(commands, logs, strict=True))
    running: dict[Path, subprocess.Popen] = {}
    with ExitStack() as stack:
        while waiting or running:
            while waiting and len(running) < cores():
                command, log = waiting.pop(0)
                running[log] = stack.enter_context(
                    started(command, log, inside or cwd, env, output)
                )
            time.sleep(0.01)
            for log, process in list(running.items()):
                if process.poll():
                    cause = excerpt(log, "error") or f"exit status {process.returncode}"
                    raise ToolError(f"{failure}:\n{cause}")
                if process.returncode == 0:
                    del running[log]
    return "".join(log.read_text("utf-8", "replace") for log in logs)


def ask(command: Command, env: Environment = None) -> str:
    """What a quick query such as --version prints, or nothing if it fails."""
    try:
        done = subprocess.run(
            command, env=env, stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "" if done.returncode else os.fsdecode(done.stdout).strip()


def excerpt(log: Path, start: str) -> str:
    """The end of a log, from its first line that matches `start` if there is one."""
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _EXCERPT_BYTES))
        lines = [line for line in file.read().decode("utf-8", "replace").splitlines() if line]
    hits = (index for index, line in enumerate(lines) if re.search(start, line, re.IGNORECASE))
    first = next(hits, max(0, len(lines) - _EXCERPT_LINES))
    return "\n".join(line[:300] for line in lines[first : first + _EXCERPT_LINES])


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
