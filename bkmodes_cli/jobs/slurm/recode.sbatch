#!/usr/bin/env bash
# The first step of submit-sweep. Its arguments are those of `bkmodes sweep`.
#SBATCH --job-name=bkmodes-recode
#SBATCH --cpus-per-task=8
#SBATCH --mem=2G
#SBATCH --time=00:30:00

exec bkmodes sweep "$@" --recode-only
