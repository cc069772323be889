#!/usr/bin/env bash
# One fit that survives preemption and the time limit:
#   sbatch fit.sbatch table.store -k 300 -o run
#SBATCH --job-name=bkmodes-fit
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

messages=$(mktemp)
trap 'rm -f "$messages"' EXIT
exec 3>&1
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" bkmodes fit "$@" --resume 2>&1 >&3 | tee "$messages" >&2
status=${PIPESTATUS[0]}

if [ "$status" -eq 138 ]; then  # SIGUSR1: time is nearly up
  if grep -qF "The same command with --resume goes on from here." "$messages"; then
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "Not requeued, since the job saved no progress. Raise --time, or fit a store." >&2
  fi
fi
exit "$status"
