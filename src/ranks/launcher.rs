//! Whether `mpirun` or its like has started this process as one of several.

pub struct Launch {
    pub rank: usize,
    pub count: usize,
    /// The environment variable that gives the count.
    pub variable: &'static str,
}

impl Launch {
    pub fn find() -> Option<Self> {
        // Open MPI; MPICH, Intel MPI and Slurm's PMI-2; MVAPICH; Slurm's PMIx.
        const VARIABLES: [[&str; 2]; 4] = [
            ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
            ["PMI_RANK", "PMI_SIZE"],
            ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
            ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
        ];
        let number = |name: &str| std::env::var(name).ok()?.parse().ok();
        let given = |[rank, variable]: [&'static str; 2]| {
            Some(Self { rank: number(rank).unwrap_or(0), count: number(variable)?, variable })
        };
        VARIABLES.into_iter().find_map(given).filter(|launch| launch.count > 1)
    }
}
