#!/usr/bin/env bash
# An array of any size shares out a sweep. Its arguments are those of `bkmodes sweep`:
#   sbatch --array=0-9 array.sbatch table.csv -k 2:40 -o sweep
#SBATCH --job-name=bkmodes-sweep
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

messages=$(mktemp)
trap 'rm -f "$messages"' EXIT
exec 3>&1
srun --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" bkmodes sweep "$@" --array 2>&1 >&3 |
  tee "$messages" >&2
status=${PIPESTATUS[0]}

if [ "$status" -eq 138 ]; then  # SIGUSR1: time is nearly up
  if grep -qF "The same command with --resume goes on from here." "$messages"; then
    # Not SLURM_JOB_ID, which for one of the elements stands for the whole array.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
  else
    echo "Not requeued, since the job saved no progress. Raise --time, or sweep a store." >&2
  fi
fi
exit "$status"
