#!/usr/bin/env bash
# One launch on a Slurm allocation. From the checkout, with heco's environment active:
#   sbatch --nodes=8 cluster/slurm.sh +sweep=paper
# If the time runs out, submit the same command again: it does only what is missing.
#SBATCH --job-name=heco
#SBATCH --exclusive
# A job gets all the memory of its nodes only by asking, and ends with any one of them unless told otherwise.
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --time=01:00:00
set -euo pipefail

# A token for this job alone, which srun hands to every node.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

head=$SLURMD_NODENAME
port=6379

start_nodes() { # SRUN_OPTIONS... -- RAY_OPTIONS...
    local options=()
    while [[ $1 != -- ]]; do options+=("$1") && shift; done
    shift
    # shellcheck disable=SC2016  # each node fills in its own number of CPUs
    srun --ntasks-per-node=1 --cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 \
        --output="slurm-%j-%N.out" "${options[@]}" \
        bash -c 'exec cluster/node.sh --num-cpus="$SLURM_CPUS_ON_NODE" "$@"' node "$@" &
}

start_nodes --nodes=1 --ntasks=1 --nodelist="$head" -- --head --port="$port" --include-dashboard=false
for _ in {1..30}; do
    ray health-check --address="$head:$port" &>/dev/null && break
    sleep 2
done

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
    start_nodes --nodes="$others" --ntasks="$others" --exclude="$head" -- --address="$head:$port"
fi

# With exec, Slurm's SIGTERM reaches heco, which saves what has finished. The nodes end with the job.
exec python -m heco.launch ray.address="$head:$port" "$@"
