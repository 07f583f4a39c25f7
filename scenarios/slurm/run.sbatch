#!/bin/bash
# One allocation, with a Dask worker on each node:  sbatch run.sbatch JOB OUT
# The same command resumes a run that reached its time limit.
# For GPUs:  WORKER="dask cuda worker" BACKEND=cuda sbatch --gpus-per-node=4 run.sbatch JOB OUT
#SBATCH --job-name=regional-hazard
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=40G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120

set -eu
job=$1 out=$2
# Anyone who can reach a Dask scheduler can run code as you, so keep it to the cluster's private network.
interface=${INTERFACE:-ib0}
worker=${WORKER:-dask worker --nthreads $SLURM_CPUS_PER_TASK}
file=$PWD/scheduler-$SLURM_JOB_ID.json
# Dask's own setting makes the C library fault every array's pages in anew.
export MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432
export DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=300s

network=(--scheduler-file "$file" --interface "$interface" --no-dashboard --dashboard-address 127.0.0.1:0)
dask scheduler "${network[@]}" --port 0 &
scheduler=$!
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" $worker "${network[@]}" --memory-limit 0 &
workers=$!
trap 'kill $workers $scheduler; wait; rm -f "$file"' EXIT

regional-hazard run "$job" --out "$out" --scheduler "$file" --backend "${BACKEND:-cpu}" --memory 8GB &
run=$!
# SLURM signals only this script; the run saves its work when it hears.
trap 'kill -TERM $run; wait $run' TERM
wait $run
