"""Whether a job is to be done, skipped or refused."""

import os

from filmic_cli.base.errors import FileError
from filmic_cli.batch.inputs import STREAM
from filmic_cli.batch.job import Job, Replace
from filmic_cli.batch.reruns import Skipped
from filmic_cli.formats.source import Source


def checked(job: Job) -> Job | Skipped:
    """The work that is left, if any. Decodes no pixels.

    Raises FileError if the input is known to be bad or a file stands in the way, or else perhaps Undecided.
    """
    job.input.check()
    if job.fault:
        raise FileError(job.fault)
    if job.output == STREAM:
        return job
    if not os.path.isfile(job.output):
        if os.path.isdir(job.output):
            raise FileError(f"{job.output}: is a folder, so the picture cannot be written under that name")
        return job
    if job.rules.replace is Replace.ANY:
        return job
    from filmic_cli.batch.reruns.existing import judge

    return judge(job, Source.open(job.output))
