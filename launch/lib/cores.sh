# shellcheck shell=bash
# How many ranks this process may usefully start.

# Prints the CPUs in the affinity mask, capped by the tightest CPU quota of a container or service.
# usable_cores CGROUP_ROOT
usable_cores() {
  local top=$1 group cores quota period
  group=$(sed -n 's/^0:://p' /proc/self/cgroup 2>/dev/null)
  # nproc would answer with these variables' value.
  cores=$(OMP_NUM_THREADS='' OMP_THREAD_LIMIT='' nproc)
  while :; do
    quota=max
    if [[ -r $top$group/cpu.max ]]; then
      read -r quota period <"$top$group/cpu.max"
    elif [[ -r $top$group/cpu/cpu.cfs_quota_us ]]; then
      quota=$(<"$top$group/cpu/cpu.cfs_quota_us") period=$(<"$top$group/cpu/cpu.cfs_period_us")
    fi
    if [[ $quota == [0-9]* ]] && ((quota / period < cores)); then cores=$((quota / period)); fi
    [[ $group == */* ]] || break
    group=${group%/*}
  done
  echo $((cores > 1 ? cores : 1))
}
