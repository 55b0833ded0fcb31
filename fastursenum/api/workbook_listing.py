"""`list` into a workbook, which cannot grow design by design: it is written after the search."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fastursenum.api.reports import Report, report_of
from fastursenum.api.streams import write_designs
from fastursenum.errors import InputError
from fastursenum.formats import workbook
from fastursenum.formats.atomic import claimed
from fastursenum.jobs.job import Job
from fastursenum.jobs.launch import run_job
from fastursenum.jobs.settings import Settings
from fastursenum.jobs.sinks import require_writable
from fastursenum.reading.reader import read_batches


def list_workbook(job: Job, settings: Settings, engine: str) -> Report:
    """List into a draft, and convert that. After a signal or an error, an old file stays."""
    if settings.checkpoint is not None:
        raise InputError(
            "A list into a workbook cannot be resumed. Leave out the checkpoint, or list into a "
            "text file and `convert` that."
        )
    if job.output is not None:
        require_writable(job.output)
    most = workbook.capacity(job.problem.lam * job.problem.n, job.problem.n)
    limit = most + 1 if job.limit is None else min(job.limit, most + 1)
    with claimed(job.output), TemporaryDirectory() as folder:
        draft = Path(folder, "designs.json")
        drafting = replace(job, output=draft, format="json", limit=limit)
        unsaved = replace(settings, automatic=False, until_delivered=None)
        report = report_of(run_job(drafting, unsaved, engine))
        if report.result.count > most:
            raise InputError(
                f"A workbook holds only {most:,} of these designs. "
                f"Give --limit {most}, or another format such as csv."
            )
        if report.signal is not None:
            settings.observer.note("The workbook is not written.")
        else:
            batches = read_batches(draft, settings.observer.note, from_format="json")
            designs = (it.designs for it in batches) if report.result.count else ()
            write_designs(designs, job.output, job.format)
    return replace(report, output=job.output, format=job.format)
