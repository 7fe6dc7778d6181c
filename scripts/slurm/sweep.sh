#!/usr/bin/env bash
# Submits a sweep over one key as a job that requeues itself. The points share its ranks.
#
#   sweep.sh DIR CONFIG KEY VALUES [sbatch options]
#   sweep.sh angles my.toml collision.angle '[30, 60, 90, 120]' --ntasks=32 --time=4:00:00
#
# A config that has its own [sweep] goes straight to run.sbatch.
set -euo pipefail
if (($# < 4)); then
    echo "usage: sweep.sh DIR CONFIG KEY VALUES [sbatch options]" >&2
    exit 2
fi
config=$2
[[ $config != -* ]] || config=./$config
arguments=("$1" "$config" --set "sweep.$3=$4")
shift 4

# The tasks that the sbatch options ask for. Prints nothing where they leave that to SLURM.
tasks() {
    local total='' nodes='' per_node='' number='^[1-9][0-9]{0,8}$'
    while (($#)); do
        case $1 in
        -n | --ntasks) total=${2:-} ;;
        -N | --nodes) nodes=${2:-} ;;
        --ntasks-per-node) per_node=${2:-} ;;
        -n*) total=${1#-n} ;;
        -N*) nodes=${1#-N} ;;
        --ntasks=*) total=${1#*=} ;;
        --nodes=*) nodes=${1#*=} ;;
        --ntasks-per-node=*) per_node=${1#*=} ;;
        esac
        shift
    done
    if [[ $total =~ $number ]]; then
        echo "$total"
    elif [[ $nodes =~ $number && $per_node =~ $number ]]; then
        echo $((nodes * per_node))
    fi
}

# Bad input is better found here than after a wait in the queue. The layout is checked after all
# else, and only a known number of ranks can fail that check. The check is one process, also in a job.
ranks=$(tasks "$@") status=0
said=$(SRD_MPI_ANY_LAUNCH=1 "${SRD_MPI:-srd-mpi}" run "${arguments[@]:1}" --dry-run --ranks "${ranks:-1}" \
    2>&1 >/dev/null) || status=$?
if [[ $ranks || $said != *"can't be met with 1 rank(s)"* ]]; then
    [[ -z $said ]] || printf '%s\n' "$said" >&2
    ((status == 0)) || exit "$status"
fi
exec sbatch --job-name=srd-sweep "$@" "$(dirname "${BASH_SOURCE[0]}")/run.sbatch" "${arguments[@]}"
