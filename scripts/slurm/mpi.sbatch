#!/usr/bin/env bash
# One fit across nodes, a rank on each. Load the MPI that mpi4py should use, then:
#   sbatch scripts/slurm/mpi.sbatch table.store -k 300 -o run
# Tables work too, but a requeued job reads them again.
# Set LAUNCHER if your site wants another, such as "srun --mpi=pmix" or mpiexec.
#SBATCH --job-name=bkmodes-mpi
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

export SRUN_CPUS_PER_TASK="$SLURM_CPUS_PER_TASK"
exec ${LAUNCHER:-srun} bkmodes fit "$@" --mpi --resume
