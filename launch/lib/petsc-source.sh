# shellcheck shell=bash
# The third way: MPICH's wheel, and PETSc compiled by pip.

links_with() { cc -x c - -o /dev/null "$@" <<<'int main(void) { return 0; }' 2>/dev/null; }
have_blas() { links_with -lopenblas || links_with -llapack -lblas; }

suitesparse_headers() {
  cc -M -x c - <<<'#include <suitesparse/cholmod.h>' 2>/dev/null | grep -o '[^ ]*/cholmod\.h' | sed 's|/cholmod\.h$||'
}

require_build_tools() {
  if ! { have cc && have c++ && have make && have_blas; }; then
    install_system_packages gcc g++ make libopenblas-dev ||
      die "missing: a C and a C++ compiler, make, and BLAS and LAPACK with their development files"
  fi
  [[ -n $(suitesparse_headers) ]] || install_system_packages libsuitesparse-dev ||
    say "building without CHOLMOD, so factorizations will be slower"
}

configure_options() {
  # PETSc turns CUDA on by itself when it finds nvcc.
  local options='--with-cuda=0 --with-fc=0 --with-x=0' headers
  if links_with -lopenblas; then options+=' --with-blaslapack-lib=-lopenblas'; fi
  if headers=$(suitesparse_headers); then
    options+=" --with-suitesparse-include=$headers"
    options+=' --with-suitesparse-lib=[-lspqr,-lumfpack,-lklu,-lcholmod,-lbtf,-lccolamd,-lcolamd,-lcamd,-lamd,-lsuitesparseconfig]'
  fi
  echo "$options ${PETSC_CONFIGURE_OPTIONS:-}"
}

# Prints MAJOR.MINOR. A release of petsc can appear before its petsc4py, and patch levels need not match.
newest_petsc4py_series() {
  "$env_dir/bin/python" -P -m pip index versions petsc4py 2>/dev/null | grep -oP '^petsc4py \(\K[0-9]+\.[0-9]+'
}

petsc_from_source() {
  [[ $env_dir != *[[:space:]]* ]] ||
    die "PETSc cannot be compiled under a path with spaces; set DIST_TRUSS_ENV to a folder without any"
  local python series
  python=$(python_for_building)
  require_build_tools
  unset PETSC_DIR PETSC_ARCH
  create_venv "$python"
  echo 'unset PETSC_DIR PETSC_ARCH' >>"$env_dir/state/variables.sh"
  pip_install mpich mpi4py setuptools wheel cython numpy patchelf
  series=$(newest_petsc4py_series) || die "could not look up the releases of petsc4py"

  say "compiling PETSc, which takes about 11 minutes on 2 cores"
  PETSC_CONFIGURE_OPTIONS=$(configure_options)
  export PETSC_CONFIGURE_OPTIONS PATH=$env_dir/bin:$PATH MPICC=$env_dir/bin/mpicc MPICXX=$env_dir/bin/mpicxx
  # A cached wheel would point at the MPI of the environment that built it.
  pip_install --no-build-isolation --no-cache-dir "petsc==$series.*"
  pip_install --no-build-isolation --no-cache-dir "petsc4py==$series.*"
}
