#!/usr/bin/env bash
# One fit across nodes, a rank on each. Load the MPI that mpi4py should use, then:
#   sbatch mpi.sbatch table.store -k 300 -o run
# Tables work too, but a requeued job reads them again.
# Set LAUNCHER if your site wants another, such as "srun --mpi=pmix" or mpiexec.
#SBATCH --job-name=bkmodes-mpi
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --mem=8G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

export SRUN_CPUS_PER_TASK="$SLURM_CPUS_PER_TASK"
messages=$(mktemp)
trap 'rm -f "$messages"' EXIT
exec 3> >(tee "$messages" >&2)
copier=$!
${LAUNCHER:-srun} bkmodes fit "$@" --mpi --resume 2>&3 &
launcher=$!
exec 3>&-

# The signal comes to this script, since the ranks of mpiexec are no job step that SLURM could tell.
trap 'kill -USR1 "$launcher"' USR1
while true; do
  wait "$launcher"  # which also returns at a signal
  status=$?
  kill -0 "$launcher" 2> /dev/null || break
done
wait "$copier"

if [ "$status" -eq 138 ]; then  # SIGUSR1: time is nearly up
  if grep -qF "The same command with --resume goes on from here." "$messages"; then
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "Not requeued, since the job saved no progress. Raise --time, or fit a store." >&2
  fi
fi
exit "$status"
