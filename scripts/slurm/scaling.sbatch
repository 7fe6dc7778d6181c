#!/usr/bin/env bash
# A whole scaling study in one allocation, on 1, 2, 4, ... and all of its tasks.
# `scaling.py --slurm` submits a job for each point instead, which leaves no core idle.
#
#   sbatch --ntasks=64 [sbatch options] scaling.sbatch strong|weak [CONFIG] [options of scaling.py]
#
# SRD_LAUNCHER  "srun --mpi=pmix", "mpirun", or whatever your site uses; by default the first that works
# SRD_MPI       the binary; by default the one on the PATH
# SRD_SCRIPTS   the folder with scaling.py; by default ./scripts
#
# There is no --ntasks below, since it would beat your --nodes and --ntasks-per-node.
#
#SBATCH --job-name=srd-scaling
#SBATCH --time=01:00:00
#SBATCH --exclusive
set -euo pipefail
if [[ ${1:-} != strong && ${1:-} != weak || -z ${SLURM_NTASKS:-}${SLURM_TASKS_PER_NODE:-} ]]; then
    echo "usage: sbatch --ntasks=N scaling.sbatch strong|weak [CONFIG] [options of scaling.py]" >&2
    exit 2
fi

# Without --ntasks there may be only a list, such as 128(x3),64.
tasks=${SLURM_NTASKS:-$(tr , '\n' <<<"$SLURM_TASKS_PER_NODE" |
    awk -F '[(x)]+' '{ sum += $1 * ($2 ? $2 : 1) } END { print sum }')}
ranks=("$tasks")
for ((count = 1; count < tasks; count *= 2)); do
    ranks+=("$count")
done
# The user's options come last, and so win.
exec python3 "${SRD_SCRIPTS:-scripts}/scaling.py" "$1" --ranks "${ranks[@]}" --binary="${SRD_MPI:-srd-mpi}" \
    --in-job "${@:2}"
