#!/usr/bin/env bash
# The last step of submit-sweep. Its argument is the sweep's directory.
#SBATCH --job-name=bkmodes-report
#SBATCH --mem=1G
#SBATCH --time=00:10:00

exec bkmodes report "$1"
