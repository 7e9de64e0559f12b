# shellcheck shell=bash
# The second way: the packages of Debian or Ubuntu.

# The link that petsc4py's path file expects comes only with PETSc's development package, so ask dpkg instead.
packaged_petsc_dir() {
  local package
  package=$(dpkg-query -W -f '${Depends}' python3-petsc4py-real | grep -oE 'python3-petsc4py-real[0-9.]+') || true
  dpkg-query -L "${package:-python3-petsc4py-real}" | sed -n 's|/lib/python3/dist-packages/petsc4py$||p' | tail -n 1
}

petsc_from_distribution() {
  local python=/usr/bin/python3
  [[ ! -x $python ]] || is_recent_python "$python" || die "the system's Python is older than 3.11"
  install_system_packages python3-petsc4py python3-petsc4py-real python3-mpi4py openmpi-bin python3-venv \
    libopenblas0-pthread
  PETSC_DIR=$(packaged_petsc_dir)
  # Packages of the user's own, such as a newer NumPy, would shadow those that petsc4py was compiled against.
  export PETSC_DIR PETSC_ARCH='' PYTHONNOUSERSITE=1
  unset PYTHONPATH
  is_recent_python "$python" || die "the system's Python is older than 3.11"
  imports_petsc4py "$python" || die "the distribution's petsc4py does not import with PETSC_DIR=$PETSC_DIR"
  adopt_python "$python"
  remember PYTHONNOUSERSITE 1
}
