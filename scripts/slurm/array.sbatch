#!/usr/bin/env bash
# An array of any size shares out a sweep. Its arguments are those of `bkmodes sweep`:
#   sbatch --array=0-9 scripts/slurm/array.sbatch table.csv -k 2:40 -o sweep
#SBATCH --job-name=bkmodes-sweep
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

exec bkmodes sweep "$@" --array
