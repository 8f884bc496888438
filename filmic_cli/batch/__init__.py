"""Many files: find the inputs, name the outputs, check what is done, and run the rest on an executor.

inputs.py    `find_inputs` expands files, folders, patterns and `-`, for every command that takes INPUT...
target.py    what `-o` means, and the name it gives each input
plan.py      one job per input, unless two collide
job.py       one job: skip it, refuse it or convert it
run.py       all the jobs; `convert_file` is the same for one path, in the caller's thread
executor.py  where work runs: this process, workers.py's processes, or cluster.py's Dask cluster
"""
