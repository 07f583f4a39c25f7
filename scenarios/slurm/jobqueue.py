"""Run a job on workers that dask-jobqueue asks SLURM for. Start it on a login node:

python jobqueue.py JOB OUT --jobs 8 --queue PARTITION --interface ib0
"""

import argparse
import logging

from dask_jobqueue import SLURMCluster
from distributed import Client

import regional_hazard


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job")
    parser.add_argument("out", help="on a file system that the nodes share, or an object store")
    parser.add_argument("--jobs", type=int, default=4, help="SLURM jobs, each with one worker")
    parser.add_argument("--cores", type=int, default=16, help="of each job")
    parser.add_argument("--queue", help="the partition")
    parser.add_argument("--account")
    parser.add_argument("--interface", default="ib0", help="the cluster's private network")
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("regional_hazard").setLevel(logging.INFO)

    cluster = SLURMCluster(
        queue=arguments.queue,
        account=arguments.account,
        cores=arguments.cores,
        processes=1,
        memory="10GB",
        walltime="04:00:00",
        interface=arguments.interface,
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        # Dask's own setting makes the C library fault every array's pages in anew.
        job_script_prologue=["export MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432"],
    )
    with cluster, Client(cluster) as client:
        cluster.scale(jobs=arguments.jobs)
        # The run starts with the first worker, and the others join as they leave the queue.
        regional_hazard.run(
            arguments.job, arguments.out, client=client, backend="cpu", threads=2, memory="6GB", progress=True
        )


if __name__ == "__main__":
    main()
