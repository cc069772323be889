#!/usr/bin/env bash
# One fit that survives preemption and the time limit:
#   sbatch scripts/slurm/fit.sbatch table.store -k 300 -o run
#SBATCH --job-name=bkmodes-fit
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" bkmodes fit "$@" --resume
status=$?
if [ "$status" -eq 138 ]; then  # SIGUSR1: time is nearly up, and a checkpoint is saved
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
