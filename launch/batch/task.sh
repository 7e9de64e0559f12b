# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154
# One task's arguments and environment, which the login node and the job work out alike.

# select_task INDEX: sets $grid, $checkpoint, the array $solve of arguments, and the array $outputs of files.
select_task() {
  grid=${grids[$1]:-} checkpoint=${checkpoints[$1]}
  solve=(solve "$problem" "--out=${results[$1]}" "--checkpoint=$checkpoint" --resume)
  solve+=(${grid:+"--grid=$grid"} ${plots[$1]:+"--plot=${plots[$1]}"} "${options[@]}")
  outputs=("$checkpoint" "${results[$1]}" ${plots[$1]:+"${plots[$1]}"} ${summaries[$1]:+"${summaries[$1]}"})
}

# The scripts of module systems are not written for `set -u`.
run_prepare() {
  local outcome=0
  set +u
  prepare >&2 || outcome=$?
  set -u
  return "$outcome"
}

is_set_up() (
  source "$root/launch/lib/common.sh"
  locate_environment run
  petsc_is_ready && packages_are_ready run
)
