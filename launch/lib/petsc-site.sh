# shellcheck shell=bash
# The first way: a petsc4py that already imports, or the PETSc build that PETSC_DIR names.

# Loads the compiled modules without starting MPI, which a login node may forbid.
imports_petsc4py() { "$1" -P -c 'import petsc4py.lib; petsc4py.lib.ImportPETSc()' 2>/dev/null; }

# Makes the environment on top of a Python that has petsc4py.
adopt_python() {
  "$1" -c 'import ensurepip' 2>/dev/null || install_system_packages python3-venv
  create_venv "$1" --system-site-packages
  # A path file reaches packages that come from another virtual environment, PYTHONPATH or PETSC_DIR.
  "$1" -P "$root/launch/lib/inspect_site.py" folders >"$(site_packages)/site-petsc.pth"
  "$1" -P "$root/launch/lib/inspect_site.py" constraints >"$env_dir/state/constraints"
  dirname "$1" >"$env_dir/state/mpi-folders"
  if [[ -n ${PETSC_DIR:-} ]]; then remember_petsc_dir; fi
  if ! "$env_dir/bin/python" -P -c 'import mpi4py' 2>/dev/null; then
    build_mpi4py "$("$1" -P "$root/launch/lib/inspect_site.py" build)"
  fi
}

remember_petsc_dir() {
  remember PETSC_DIR "$(realpath -ms -- "$PETSC_DIR")"
  remember PETSC_ARCH "${PETSC_ARCH:-}"
}

# build_mpi4py PETSC_BUILD: with the compiler that built PETSc, so that both load the same MPI.
build_mpi4py() {
  local compiler
  compiler=$(awk '$1 == "CC" && $2 == "=" { print $3; exit }' "$1/lib/petsc/conf/petscvariables" 2>/dev/null) || true
  [[ $compiler == *mpi* || $compiler == cc ]] || compiler=mpicc
  compiler=$(command -v "${MPICC:-$compiler}") || die "missing: the MPI compiler that built PETSc; name it in MPICC"
  dirname "$compiler" >>"$env_dir/state/mpi-folders"
  say "compiling mpi4py with $compiler"
  MPICC=$compiler pip_install --no-cache-dir --no-binary mpi4py mpi4py
}

build_petsc4py() {
  local header=$PETSC_DIR/include/petscversion.h python major minor tools=(setuptools wheel cython numpy)
  [[ -f $header ]] || die "PETSC_DIR=$PETSC_DIR holds neither a petsc4py that imports nor include/petscversion.h"
  major=$(awk '$2 == "PETSC_VERSION_MAJOR" { print $3 }' "$header")
  minor=$(awk '$2 == "PETSC_VERSION_MINOR" { print $3 }' "$header")
  ((major > 3 || minor >= 18)) || die "PETSC_DIR holds PETSc $major.$minor, and 3.18 or later is needed"
  python=$(python_for_building)
  create_venv "$python"
  remember_petsc_dir
  # Older releases of petsc4py predate NumPy 2, Cython 3 and changes in setuptools' private interface.
  ((major > 3 || minor >= 22)) || echo 'numpy<2' >"$env_dir/state/constraints"
  ((major > 3 || minor >= 25)) || tools+=('setuptools<75')
  ((major > 3 || minor >= 24)) || tools+=('cython<3.1')
  ((major > 3 || minor >= 20)) || tools+=('cython<3')
  pip_install "${tools[@]}"
  build_mpi4py "$PETSC_DIR/$PETSC_ARCH"
  say "compiling petsc4py $major.$minor against $PETSC_DIR"
  pip_install --no-build-isolation --no-cache-dir --no-deps "petsc4py==$major.$minor.*"
}

petsc_from_site() {
  local python pythons
  mapfile -t pythons < <(list_pythons)
  for python in "${pythons[@]}"; do
    if imports_petsc4py "$python"; then
      adopt_python "$python"
      return
    fi
  done
  [[ -n ${PETSC_DIR:-} ]] || die "no Python of 3.11 or later imports petsc4py, and PETSC_DIR is not set"
  build_petsc4py
}
