# shellcheck shell=bash
# Finding the launcher that belongs to mpi4py's MPI.

list_launchers() {
  local folder folders=("$env_dir/bin")
  [[ ! -f $env_dir/state/mpi-folders ]] || mapfile -t -O 1 folders <"$env_dir/state/mpi-folders"
  {
    for folder in "${folders[@]}"; do printf '%s\n' "$folder"/mpiexec{,.openmpi,.mpich}; done
    type -aP mpiexec mpiexec.openmpi mpiexec.mpich mpirun
  } | awk '!seen[$0]++'
}

# Another MPI's launcher starts separate one-rank jobs with no error, so the only proof is a real launch.
starts_one_job() {
  local program='from mpi4py import MPI; from petsc4py import PETSc; assert PETSc.COMM_WORLD.size == MPI.COMM_WORLD.size == 2'
  timeout 120 "$@" -n 2 "$env_dir/bin/python" -P -c "$program" </dev/null >>"$env_dir/state/mpiexec.log" 2>&1
}

# Records $mpiexec and $mpi_family for later runs. One rank needs no launcher, so finding none only warns.
find_mpiexec() {
  local mpiexec mpi_family launcher version
  while read -r mpiexec; do
    [[ -x $mpiexec ]] || continue
    version=$("$mpiexec" --version 2>&1 </dev/null) || true
    case $version in
      *OpenRTE* | *'Open MPI'*) mpi_family=openmpi ;;
      *) mpi_family=other ;;
    esac
    choose_launcher
    if starts_one_job "${launcher[@]}"; then
      # The alternatives system may point the plain name at another MPI tomorrow.
      [[ ! $mpiexec -ef $mpiexec.openmpi ]] || mpiexec+=.openmpi
      [[ ! $mpiexec -ef $mpiexec.mpich ]] || mpiexec+=.mpich
      printf 'mpiexec=%q\nmpi_family=%q\n' "$mpiexec" "$mpi_family" >>"$env_dir/state/variables.sh"
      [[ $version != *'(Open MPI)'* ]] || remember DIST_TRUSS_DROP_BANNER 1
      return
    fi
  done < <(list_launchers)
  say "warning: no mpiexec here starts a 2-rank job with this mpi4py; see $env_dir/state/mpiexec.log"
}
