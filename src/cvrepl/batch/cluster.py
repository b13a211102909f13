"""Jobs on a Dask cluster. A job travels with its files, so the workers share no disk with the client.

What is sent either way is text, numbers and bytes in plain containers: a `Path` of one system cannot be
unpickled on another, nor a class of one version of cvrepl be trusted to mean the same in the next.
"""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

import attrs

from cvrepl.batch.jobs import Job, Verdict, run_job
from cvrepl.session import outputs
from cvrepl.syntax.errors import InputError

Plain: TypeAlias = dict[str, Any]
Files: TypeAlias = dict[str, bytes]
"""Contents, by relative path with `/` between its parts."""

PATIENCE = 60.0
"""The seconds for which a run waits while the cluster has no worker."""
_POLL = 0.1
_ENDING = ("stopping", "stopped", "closing", "closed", "failed")


def pack(job: Job, files: Sequence[Path]) -> Plain:
    """`job` with the contents of `files`, which are all that reading its model opens."""
    paths = [Path(os.path.abspath(file)) for file in files]
    try:
        root = os.path.commonpath([path.parent for path in paths])
    except ValueError:
        raise InputError("a model and its libraries must be on one drive to be sent to a cluster") from None

    def relative(path: str | Path) -> str:
        return Path(os.path.relpath(path, root)).as_posix()

    def is_file(library: str) -> bool:
        return any(Path(os.path.abspath(library)) in (path, path.with_suffix("")) for path in paths)

    return {
        "version": version("cvrepl"),
        "files": {relative(path): path.read_bytes() for path in paths},
        "model": relative(job.model),
        "libraries": [(relative(name), True) if is_file(name) else (name, False) for name in job.libraries],
        "settings": {name: getattr(job, name) for name in ("name", "flags", "seconds", "megabytes", "wants_data")},
    }


def _under(folder: Path, name: str) -> Path:
    path = folder.joinpath(*PurePosixPath(name).parts)
    if not path.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{name} is outside the folder {folder}")
    return path


def _other_version(worker: str, theirs: object, ours: str) -> str:
    has = f"cvrepl {theirs}" if isinstance(theirs, str) else "no cvrepl"
    return f"{worker} has {has}, and this run needs cvrepl {ours} on every worker"


def _task_is_over() -> Callable[[], bool]:
    """Dask cannot stop the thread of a task. It marks the task as cancelled, and leaves the rest to it."""
    worker = import_module("distributed").get_worker()
    key = worker.get_current_task()

    def is_over() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name in _ENDING

    return is_over


def run_packed(parcel: Plain) -> tuple[Plain, Files]:
    """On a worker: the verdict, and the files that the proof wrote."""
    if version("cvrepl") != parcel["version"]:  # it has joined since the run began
        raise InputError(_other_version("the worker", version("cvrepl"), parcel["version"]))
    is_over = _task_is_over()
    with tempfile.TemporaryDirectory() as scratch:
        inputs, output = Path(scratch, "in"), Path(scratch, "out")
        output.mkdir()
        _store(parcel["files"], inputs, ())
        libraries = tuple(str(_under(inputs, name)) if sent else name for name, sent in parcel["libraries"])
        job = Job(model=_under(inputs, parcel["model"]), libraries=libraries, output=output, **parcel["settings"])
        verdict = run_job(job, is_over)
        if is_over():  # a worker that stops must give no verdict, so that the job goes to another
            raise import_module("distributed").Reschedule
        written = {path.name: path.read_bytes() for path in output.iterdir() if path.is_file()}
    return _without(attrs.asdict(verdict), f"{inputs}{os.sep}"), written


def _without(value: Any, prefix: str) -> Any:
    """`value` with no mention of the worker's own folder."""
    if isinstance(value, dict):
        return {key: _without(part, prefix) for key, part in value.items()}
    if isinstance(value, list):
        return [_without(part, prefix) for part in value]
    return value.replace(prefix, "") if isinstance(value, str) else value


def _store(files: Files, folder: Path, inputs: Sequence[Path]) -> None:
    for name, contents in files.items():
        target = _under(folder, name)
        target.parent.mkdir(parents=True, exist_ok=True)
        outputs.write(target, contents, inputs)


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: install cvrepl[cluster]") from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None


def _check_versions(client: Any) -> None:
    ours = version("cvrepl")
    for worker, theirs in client.run(version, "cvrepl", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # a worker that has just left is no obstacle
            raise InputError(_other_version(f"the worker {worker}", theirs, ours))


def _completed(client: Any, futures: list[Any], patience: float, note: Callable[[str], None]) -> Iterator[Any]:
    """As `distributed.as_completed`, which waits in silence and for ever when there is no worker."""
    alone_since: float | None = None
    while futures:
        done = dict.fromkeys(future for future in futures if future.done())
        futures = [future for future in futures if future not in done]
        yield from done
        if done or client.nthreads():
            alone_since = None
        elif alone_since is None:
            alone_since = time.monotonic()
            note(f"The cluster has no worker: waiting up to {patience:g} s for one.")
        elif time.monotonic() - alone_since > patience:
            raise InputError(f"the cluster has had no worker for {patience:g} s; --wait sets that time")
        time.sleep(0 if done else _POLL)


def run_on_cluster(
    jobs: Sequence[Job],
    address: str,
    files_of: Callable[[Job], Sequence[Path]],
    note: Callable[[str], None],
    patience: float = PATIENCE,
) -> Generator[Verdict, None, None]:
    """The verdicts, as they come. The job of a worker that dies is run again on another."""
    with _connect(address) as client:
        _check_versions(client)
        pending = {}
        inputs = list(jobs[0].inputs) if jobs else []
        for job in jobs:
            try:
                files = files_of(job)
                inputs += files
                pending[client.submit(run_packed, pack(job, files), pure=False)] = job
            except InputError as error:
                yield Verdict(job.name, "error", output=error.render())
        for future in _completed(client, list(pending), patience, note):
            job = pending.pop(future)
            try:
                fields, written = future.result()
                verdict = Verdict(**fields)
                _store(written, job.output or Path(), inputs)
            except InputError as error:
                verdict = Verdict(job.name, "error", output=error.render())
            except Exception as error:  # whatever befell one job, the others go on
                verdict = Verdict(job.name, "crash", output=f"{type(error).__name__}: {error}")
            yield verdict
