# shellcheck shell=bash
# The launcher's command line, and the MPI settings that the user has left open.

# is_chosen PATTERN: whether the user has set an Open MPI parameter, in the environment or in a file.
is_chosen() {
  local name file
  for name in "${!OMPI_MCA_@}" "${!PRTE_MCA_@}"; do
    [[ ! ${name#*_MCA_} =~ ^($1)$ ]] || return 0
  done
  for file in "${HOME:-}"/.{openmpi,prte}/mca-params.conf; do
    if [[ -f $file ]] && grep -qE "^\s*($1)\s*=" "$file"; then return 0; fi
  done
  return 1
}

# False wherever a scheduler or a host list could place ranks on another machine.
on_one_machine() {
  [[ ${SLURM_JOB_NUM_NODES:-${SLURM_NNODES:-1}} == 1 ]] &&
    [[ -z ${PBS_NODEFILE:-}${LSB_JOBID:-}${PE_HOSTFILE:-}${FLUX_URI:-}${HYDRA_HOST_FILE:-} ]] &&
    ! is_chosen '.*(hostfile|dash_host|rankfile|rank_file_path|param_files|param_file_prefix)' &&
    ! grep -qsE '^\s*[^#[:space:]]' /etc/{openmpi/openmpi,prte/prte,prrte/prte}-default-hostfile
}

# A site's own build of Open MPI is tuned by the site.
is_local_stock_openmpi() { [[ $mpi_family == openmpi && $mpiexec == /usr/bin/* ]] && on_one_machine; }

# Sets the array $launcher from $mpiexec and $mpi_family. Settings that suit only one machine go in this
# prefix and not in the environment, where a batch job submitted from here would inherit them.
choose_launcher() {
  local settings=() options=()
  if [[ $mpi_family == openmpi ]]; then
    options=(--allow-run-as-root)
    # No banner on a non-zero exit. Open MPI 5 refuses --quiet and ignores this, so relay.py drops its banner.
    is_chosen '.*execute_quiet' || settings+=(OMPI_MCA_orte_execute_quiet=1)
    is_chosen 'rmaps_.*(oversubscribe|mapping_policy)' || options+=(--oversubscribe)
  fi
  if [[ $mpi_family == openmpi ]] && on_one_machine; then
    # By default every job pins its first rank to the first core.
    is_chosen 'hwloc_.*binding_policy' || options+=(--bind-to none)
    # A rank that spins while it waits starves one that shares its core, a hundredfold when two jobs overlap.
    is_chosen mpi_yield_when_idle || settings+=(OMPI_MCA_mpi_yield_when_idle=1)
  fi
  if is_local_stock_openmpi; then
    # Shared memory serves one machine, and probing for fabrics takes 0.2 s.
    is_chosen 'pml|mtl' || settings+=(OMPI_MCA_pml=ob1)
    # Open MPI 5 complains about TCP interfaces that it will not use.
    is_chosen btl || settings+=('OMPI_MCA_btl=self,vader')
    # After a non-zero exit mpiexec would sleep for a second or two over ranks that have already finished.
    is_chosen odls_base_sigkill_timeout || settings+=(OMPI_MCA_odls_base_sigkill_timeout=0)
  fi
  launcher=("$mpiexec" "${options[@]}")
  ((${#settings[@]} == 0)) || launcher=(env "${settings[@]}" "${launcher[@]}")
}

# For a process that starts MPI with no launcher.
tune_single_rank() {
  if is_already_a_rank || ! is_local_stock_openmpi; then return; fi
  is_chosen 'pml|mtl' || export OMPI_MCA_pml=ob1
  # Without this Open MPI starts a daemon, which only MPI_Comm_spawn needs.
  is_chosen ess_singleton_isolated || export OMPI_MCA_ess_singleton_isolated=1
}

# MPICH spins while it waits. Short sleeps cost latency, so they are only for ranks that share cores.
let_mpich_share_cores() {
  export MPIR_CVAR_CH4_PROGRESS_THROTTLE=${MPIR_CVAR_CH4_PROGRESS_THROTTLE:-1}
  export MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=${MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT:-100}
}

is_already_a_rank() { [[ -n ${OMPI_COMM_WORLD_RANK:-}${PMI_RANK:-}${PMIX_RANK:-} ]]; }
