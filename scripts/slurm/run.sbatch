#!/usr/bin/env bash
# Runs a config or a sweep until it is finished, requeueing itself as often as that takes.
#
#   sbatch --ntasks=64 [sbatch options] run.sbatch DIR [CONFIG] [--set KEY=VALUE]...
#
# SRD_LAUNCHER  "srun --mpi=pmix", "mpirun", or whatever your site uses; by default the first that works
# SRD_MPI       the binary; by default the one on the PATH
# SRD_RETRIES   failures in a row to put up with, such as lost nodes; by default 3
#
# Within a job, `run.sbatch --launcher` prints the launcher and runs nothing.
#
# There is no --ntasks below, since it would beat your --nodes and --ntasks-per-node. Nor is there a
# --signal, which may come a minute early: srd-mpi watches the time limit itself.
#
#SBATCH --job-name=srd-mpi
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

binary=${SRD_MPI:-srd-mpi}
retries=${SRD_RETRIES:-3}
# Without this, srun leaves the other ranks waiting for one that has died.
export SLURM_KILL_BAD_EXIT=1

refuse() {
    echo "error: $*" >&2
    exit 2
}

# Whether srun rejects this --mpi=TYPE. Its list may name plugins that it can't load.
lacks_plugin() {
    local said
    ! said=$(srun "$1" --nodes=1 --ntasks=1 true 2>&1 </dev/null) && [[ $said =~ MPI|mpi/|pmi ]]
}

# Sets the array `launcher`.
choose_launcher() {
    local word candidate
    read -ra launcher <<<"${SRD_LAUNCHER:-}"
    if ((${#launcher[@]})); then
        command -v "${launcher[0]}" >/dev/null || refuse "${launcher[0]}, of SRD_LAUNCHER, is not on the PATH"
        for word in "${launcher[@]}"; do
            if [[ ${launcher[0]} == srun && $word == --mpi=* ]] && lacks_plugin "$word"; then
                refuse "this site's srun has no $word: change SRD_LAUNCHER, or unset it"
            fi
        done
        return
    fi
    command -v "$binary" >/dev/null || refuse "$binary is not found: put it on the PATH, or name it in SRD_MPI"
    launcher=(srun --mpi=pmix)
    lacks_plugin --mpi=pmix || return 0
    for candidate in "srun --mpi=pmi2" srun mpirun; do
        read -ra launcher <<<"$candidate"
        SRD_MPI_ANY_LAUNCH=0 timeout 300 "${launcher[@]}" "$binary" --dry-run --ranks 1 &>/dev/null </dev/null && return
    done
    refuse "this site's srun has no --mpi=pmix, and srd-mpi starts under none of srun --mpi=pmi2, srun and" \
        "mpirun: load the MPI that it was built against, or set SRD_LAUNCHER"
}

[[ -n ${1:-} && -n ${SLURM_JOB_ID:-} ]] ||
    refuse "usage: sbatch --ntasks=N run.sbatch DIR [CONFIG] [--set KEY=VALUE]..."
if [[ $* == --launcher ]]; then
    choose_launcher
    echo "${launcher[*]}"
    exit
fi
[[ $retries =~ ^[0-9]{1,9}$ ]] || refuse "SRD_RETRIES=$retries: expected a whole number"
folder=$1
shift
choose_launcher

# For ranks that can't call squeue, as in a container. SLURM sets this itself only from 23.02 on.
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --format='%A %e' --jobs="$SLURM_JOB_ID" 2>/dev/null |
    awk -v job="$SLURM_JOB_ID" '$1 == job { print $2 }')
[[ ! $end =~ ^[0-9]+$ ]] || export SLURM_JOB_END_TIME=$end

# The failures in a row are lines of a file, which is touched only if it has our first line.
tally=.srd-mpi-failures-$SLURM_JOB_ID
heading="Failures in a row of srd-mpi job $SLURM_JOB_ID"
tally_is_ours() { [[ -f $tally && ! -L $tally && $(head -n 1 "$tally" | tr -d '\0') == "$heading" ]]; }
clear_tally() { ! tally_is_ours || rm -f "$tally"; }

finish() {
    clear_tally
    exit "$status"
}

give_up() {
    echo "error: $* To go on from the last checkpoint, submit the job again." >&2
    finish
}

requeue() {
    echo "$*"
    scontrol requeue "$SLURM_JOB_ID" && exit
    give_up "SLURM would not requeue the job."
}

# retry WHAT_HAPPENED
retry() {
    if [[ ! -e $tally && ! -L $tally ]]; then
        (set -o noclobber && echo "$heading" >"$tally") 2>/dev/null || [[ -s $tally ]] || rm -f "$tally"
    fi
    if ! tally_is_ours || ! echo "$1" >>"$tally"; then
        give_up "$1. It is not requeued, since its failures can't be counted in $PWD/$tally."
    fi
    local count=$(($(wc -l <"$tally") - 1))
    ((count <= 10#$retries)) || give_up "$1. Giving up after $count failed job(s) in a row."
    requeue "$1: requeueing, to go on from the last checkpoint."
}

checkpoints() { (CDPATH='' cd -- "$folder" && find . -type d -name 'step-*[0-9]' -prune | sort | cksum) 2>/dev/null; }
before=$(checkpoints)

# Both launchers pass USR1 on to the ranks. TERM means that SLURM is ending the job.
signalled='' ended=''
trap 'signalled=${signalled:-$SECONDS}; kill -USR1 "${job:-}" 2>/dev/null' USR1
trap 'ended=1; kill -USR1 "${job:-}" 2>/dev/null' TERM
"${launcher[@]}" "$binary" run "$@" --out="$folder" --resume &
job=$!
while :; do
    wait "$job"
    status=$?
    # A trapped signal cuts a wait short.
    kill -0 "$job" 2>/dev/null || break
done
if ((status > 128)); then
    wait "$job"
    status=$?
fi

if ((status == 0 || status == 2)); then
    finish # Finished, or bad input that another try won't mend.
elif [[ $ended ]]; then
    echo "SLURM has ended the job, as its line above says: not requeueing."
    finish
elif ((status == 126 || status == 127)); then
    give_up "${launcher[*]} could not start $binary."
elif ((status != 75)); then
    retry "Failed with status $status"
elif [[ $(checkpoints) == "$before" ]]; then
    retry "Stopped with no new checkpoint"
elif ((${signalled:-60} < 60)); then
    retry "Stopped by USR1 within a minute of the start, as by a --signal too early for the --time"
else
    clear_tally
    requeue "Stopped with a checkpoint: requeueing."
fi
