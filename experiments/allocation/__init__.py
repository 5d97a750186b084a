"""A run as a SLURM job.

login node     request ─▶ submission ─▶ script ─▶ sbatch
first node     job ─┬─ cluster ─┬─ node (Ray's head)
other nodes         │           └─ srun ── node
                    └─ coup run
"""
