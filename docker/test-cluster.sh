#!/usr/bin/env bash
# Brings the SLURM cluster up, checks each kind of launch, checks that runs survive a time limit, a
# dead rank and a lost node, runs pencils, a sweep and the scaling studies, and takes it down.
# About twenty minutes, plus the first build.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"
scripts=/opt/srd-mpi/scripts

compose() {
    local tool=(docker-compose)
    ! docker compose version >/dev/null 2>&1 || tool=(docker compose)
    "${tool[@]}" --project-name srd-cluster-test -f compose.yaml "$@"
}
user() { compose exec -T --user srd controller "$@" </dev/null; }
passed() { echo "passed after ${SECONDS} s: $*"; }

fail() {
    echo "FAILED: $*" >&2
    user sh -c 'sinfo; squeue; tail -n 25 slurm-*.out' >&2 || true
    exit 1
}

# wait_for SECONDS COMMAND...
wait_for() {
    local end=$((SECONDS + $1))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < end)) || fail "timed out waiting for: $*"
        sleep 1
    done
}
nodes_are() { [[ $(user sinfo --noheader --format='%D %T') == "$1" ]]; }
node_is_down() { user sinfo --noheader --nodes="$1" --format=%T | grep -q down; }
queue_is_empty() { local jobs && jobs=$(user squeue --noheader) && [[ -z $jobs ]]; }
has_checkpoints() { user sh -c "test \$(ls -d $1/checkpoints/replica-0/step-*[0-9] | grep -vc partial) -ge 2"; }
field() { user python3 -c "import json; print(json.load(open('$1'))$2)"; }

# check_run JOB FOLDER: it was requeued, and ended on 4 ranks with the one-rank hash.
check_run() {
    wait_for 600 queue_is_empty
    local job
    job=$(user scontrol show job "$1")
    [[ $job == *JobState=COMPLETED* && $job == *NumNodes=2* && $job != *Restarts=0* ]] || fail "$job"
    [[ $(field "$2/summary.json" "['performance']['ranks']") == 4 ]] || fail "$2 did not run on 4 ranks"
    [[ $(field "$2/summary.json" "['state_hash']") == "$hash" ]] || fail "$2 has another state_hash"
}

trap 'compose down --volumes --timeout 1' EXIT
compose build controller
compose up --detach
wait_for 90 nodes_are "2 idle"

# Between nodes, TCP is the only way; this makes it the only way within a node too.
over_tcp=(env "OMPI_MCA_pml=ob1" "OMPI_MCA_btl=tcp,self")
four_ranks=(--parsable --nodes=2 --ntasks=4)

short=(--set run.replicas=1 --set run.warmup=0 --set run.steps=5)

# launch STATUS SCRIPT: a job of four tasks runs SCRIPT, which writes to launch.out and ends with STATUS.
launch() {
    local status=0
    user sbatch --wait "${four_ranks[@]}" --time=2 --output=launch.out --wrap "$2" >/dev/null || status=$?
    [[ $status == "$1" ]] || fail "'$2' ended with status $status: $(user cat launch.out)"
}
# said COUNT PATTERN
said() { [[ $(user grep -c -- "$2" launch.out) == "$1" ]] || fail "not $1 of '$2' in: $(user cat launch.out)"; }

for command in "srd-mpi" "srun srd-mpi" "srun --mpi=pmi2 srd-mpi" "PMIX_MCA_gds=hash srun srd-mpi"; do
    launch 2 "$command"
    said 1 '^error: .*--mpi=pmix'
done
launch 2 "srun --mpi=pmix sh -c 'srd-mpi --out run-\$SLURM_PROCID'"
said 1 '^error: .*differ in their option --out'
passed "launches that don't match the allocation are refused"

launch 0 "set -e; for type in none pmi2 pmix; do srun -N1 -n1 --mpi=\$type srd-mpi --dry-run; done
    srun -N1 -n1 mpirun --host localhost:2 --mca plm isolated --mca ras ^slurm -n 2 srd-mpi --dry-run"
said 3 '^Layout: 1 rank'
said 1 '^Layout: 2 rank'
user script -qec "salloc --ntasks=2 srun --interactive --preserve-env --pty srd-mpi --dry-run" launch.out >/dev/null ||
    fail "salloc: $(user cat launch.out)"
said 1 'Layout: 1 rank'
passed "a step of one task, an mpirun in it, and the step of salloc"

user srd-mpi "${short[@]}" --out short >/dev/null 2>&1
launch 0 "set -e; n=0; for launcher in srun 'srun --mpi=pmi2' 'srun --mpi=pmix' mpirun; do
    n=\$((n + 1)); \$launcher srd-mpi theory --json; \$launcher srd-mpi analyze short --out once-\$n; done
    srun sh -c 'srd-mpi analyze short --out farm-\$SLURM_PROCID'"
said 4 '^{'
user ls once-{1..4}/summary.json farm-{0..3}/summary.json >/dev/null || fail "an analysis is missing"
passed "on two nodes, each different command line is carried out once"

# run_job STATUS LAUNCHER ARGUMENTS...: one job of run.sbatch, which is not requeued.
run_job() {
    local job
    job=$(user env SRD_LAUNCHER="$2" sbatch --parsable --nodes=2 --ntasks-per-node=2 --output=launch.out \
        --open-mode=truncate $scripts/slurm/run.sbatch "${@:3}")
    wait_for 120 queue_is_empty
    job=$(user scontrol show job "$job")
    [[ $job == *"Restarts=0 "* && $job == *" ExitCode=$1:0"* ]] || fail "$job $(user cat launch.out)"
}
run_job 0 '' by-node "${short[@]}"
[[ $(field by-node/summary.json "['performance']['ranks']") == 4 ]] || fail "--ntasks-per-node was overruled"
for argument in --bad-flag --set=fluid.tau=0; do
    run_job 2 '' refused $argument
    said 1 '^error: '
done
passed "--nodes and --ntasks-per-node size a job, and bad input ends it"

# SLURM's PMIx plugin is of no use without the library that it loads by this name.
pmix=$(user sh -c 'echo /usr/lib/*/pmix2/lib/libpmix.so')
rename_on_nodes() { for node in node1 node2; do compose exec -T "$node" mv "$@" </dev/null; done; }
rename_on_nodes "$pmix" "$pmix.away"
run_job 2 'srun --mpi=pmix' no-pmix "${short[@]}"
said 1 '^error: .*no --mpi=pmix'
run_job 0 '' no-pmix "${short[@]}"
[[ $(field no-pmix/summary.json "['performance']['ranks']") == 4 ]] || fail "no launcher of 4 ranks was found"
rename_on_nodes "$pmix.away" "$pmix"
passed "without PMIx, another launcher is found"

# Enough steps to outlast SLURM's shortest limit, one minute.
fluid=(--set run.replicas=1 --set 'fluid.cells=[16,16]' --set run.warmup=0)
user "${over_tcp[@]}" sbatch --wait "${four_ranks[@]}" --wrap \
    "srun --mpi=pmix srd-mpi bench --json ${fluid[*]} --set run.steps=10000 >bench.json" >/dev/null || fail "bench"
steps=$(awk "BEGIN { printf \"%d\", 85 * 10000 / $(field bench.json "['seconds']") }")
fluid+=(--set "run.steps=$steps")
user srd-mpi "${fluid[@]}" --out reference >/dev/null
hash=$(field reference/summary.json "['state_hash']")

job=$(user "${over_tcp[@]}" sbatch "${four_ranks[@]}" --time=1 $scripts/slurm/run.sbatch limit "${fluid[@]}")
check_run "$job" limit
user grep -q "Stopped with a checkpoint" "slurm-$job.out" || fail "the run never met its limit"
# The log's lines start with the time. The first job must have used most of its minute.
log_time() { date --date="$(user grep -m 1 "$1" limit/run.log | cut -d ' ' -f 1)" +%s; }
used=$(($(log_time "stopped early") - $(log_time "rank(s)")))
((used >= 40)) || fail "a job of one minute stopped after $used s"
passed "srun, $steps steps, requeued at the time limit after $used s, hash $hash"

job=$(user "${over_tcp[@]}" sbatch "${four_ranks[@]}" --time=30 \
    $scripts/slurm/run.sbatch dead "${fluid[@]}" --set run.checkpoint_interval=5s)
wait_for 120 has_checkpoints dead
compose exec -T node2 sh -c "kill -KILL \$(pidof -s srd-mpi)" </dev/null
wait_for 60 user grep -q "Failed with status" "slurm-$job.out"
check_run "$job" dead
passed "srun, requeued after a rank was killed, hash $hash"

job=$(user "${over_tcp[@]}" SRD_LAUNCHER=mpirun sbatch "${four_ranks[@]}" --time=30 \
    $scripts/slurm/run.sbatch lost "${fluid[@]}" --set run.checkpoint_interval=5s)
wait_for 120 has_checkpoints lost
compose kill node2
wait_for 120 node_is_down node2
compose start node2
check_run "$job" lost
passed "mpirun, requeued after node2 was killed, hash $hash"

box=(--set run.replicas=1 --set 'fluid.cells=[8,12,12]' --set fluid.mean_free_path=0.1 --set run.steps=500 --set run.warmup=0)
user srd-mpi "${box[@]}" --threads 3 --out whole >/dev/null 2>&1
hash=$(field whole/summary.json "['state_hash']")
run_job 0 '' pencils "${box[@]}" --set 'run.grid=[1,2,2]'
[[ $(field pencils/summary.json "['state_hash']") == "$hash" ]] || fail "pencils have another state_hash"
user grep -q "2 × 2 pencils" pencils/run.log || fail "the box was not cut into pencils"
passed "2 × 2 pencils across two nodes, hash $hash"

user sh -c "sed '/^\[run\]/a slabs = 2' /opt/srd-mpi/configs/default.toml >slabs.toml"
user $scripts/slurm/sweep.sh angles slabs.toml fluid.cells '[[4,4],[6,6]]' "${four_ranks[@]}"
user $scripts/scaling.py strong --slurm --ranks 1 2 4 --set run.steps=2000
user env SRD_SCRIPTS=$scripts SRD_LAUNCHER=mpirun sbatch --nodes=2 --ntasks-per-node=2 \
    $scripts/slurm/scaling.sbatch weak --set run.steps=2000
wait_for 400 queue_is_empty
[[ $(user grep -c finished angles/sweep.csv) == 2 ]] || fail "the sweep is not finished"
for study in scaling-strong scaling-weak; do
    user cut -d, -f1-7 $study/scaling.csv
    [[ $(user grep -c . $study/scaling.csv) == 4 ]] || fail "$study lacks a point"
    user grep -q '<svg' $study/scaling.svg || fail "$study has no plot"
done
passed "a sweep, and both scaling studies with their CSV and plot"
