"""Jobs on a Dask cluster. A job travels with its files, so the workers share no disk with the client."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Generator, Sequence
from importlib import import_module
from pathlib import Path

import attrs

from cvrepl.batch.jobs import Job, Verdict, run_job
from cvrepl.syntax.errors import InputError


@attrs.frozen
class Parcel:
    """`job` and the contents of `files`, with every path relative to one folder."""

    job: Job
    files: dict[Path, bytes]


def pack(job: Job, files: Sequence[Path]) -> Parcel:
    """`files` are all that reading the model opens."""
    paths = [Path(os.path.abspath(file)) for file in files]
    root = Path(os.path.commonpath([path.parent for path in paths]))

    def relative(path: str | Path) -> Path:
        return Path(os.path.relpath(path, root))

    def is_file(library: str) -> bool:
        return any(Path(os.path.abspath(library)) in (path, path.with_suffix("")) for path in paths)

    libraries = tuple(str(relative(library)) if is_file(library) else library for library in job.libraries)
    moved = attrs.evolve(job, model=relative(job.model), libraries=libraries, output=None)
    return Parcel(moved, {relative(path): path.read_bytes() for path in paths})


def run_parcel(parcel: Parcel) -> tuple[Verdict, dict[Path, bytes]]:
    """On a worker: the verdict, and the files that the proof wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs, output = Path(scratch, "in"), Path(scratch, "out")
        output.mkdir()
        for name, contents in parcel.files.items():
            (inputs / name).parent.mkdir(parents=True, exist_ok=True)
            (inputs / name).write_bytes(contents)
        sent = {str(spelling) for name in parcel.files for spelling in (name, name.with_suffix(""))}
        libraries = tuple(str(inputs / name) if name in sent else name for name in parcel.job.libraries)
        verdict = run_job(attrs.evolve(parcel.job, model=inputs / parcel.job.model, libraries=libraries, output=output))
        written = {path.relative_to(output): path.read_bytes() for path in output.rglob("*") if path.is_file()}
    return attrs.evolve(verdict, output=verdict.output.replace(f"{inputs}{os.sep}", "")), written


def run_on_cluster(
    jobs: Sequence[Job], address: str, files_of: Callable[[Job], Sequence[Path]]
) -> Generator[Verdict, None, None]:
    """The verdicts, as they come. The job of a worker that dies is run again on another."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: install cvrepl[cluster]") from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
    with client:
        pending = {}
        inputs: set[Path] = set()
        for job in jobs:
            try:
                files = files_of(job)
            except InputError as error:
                yield Verdict(job.name, "error", output=error.render())
                continue
            inputs.update(file.resolve() for file in files)
            pending[client.submit(run_parcel, pack(job, files), pure=False)] = job
        for future in distributed.as_completed(pending):
            job = pending[future]
            try:
                verdict, written = future.result()
                _store(written, job.output or Path(), inputs)
            except Exception as error:  # whatever befell one job, the others go on
                verdict = Verdict(job.name, "crash", output=f"{type(error).__name__}: {error}")
            yield verdict


def _store(written: dict[Path, bytes], folder: Path, inputs: set[Path]) -> None:
    for name, contents in written.items():
        target = (folder / name).resolve()
        if target in inputs or not target.is_relative_to(folder.resolve()):
            raise PermissionError(f"{name} is an input file, or is outside the output folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(contents)
