# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154
# The command line of launch/submit, and the names of the job's files.

usage() {
  cat <<'END'
usage: launch/submit [OPTIONS] PROFILE PROBLEM [SOLVE OPTIONS]

Sets up, checks the input, and queues a solve that checkpoints and is requeued until it is done. Prints the job's id.
PROFILE is a file, or the name of one in cluster_configs/. The options of `dist-truss solve` follow PROBLEM.

  --dry-run          print the batch script, and install, write and queue nothing
  -n RANKS           the same as --set ranks=RANKS
  --set NAME=VALUE   replace one of the profile's settings, or add a word to one of its lists
  --grids 41x21,...  a job array with a task for each grid
  --folder FOLDER    the place for the log, checkpoint and result (default: a new one, named after the problem);
                     name that of an earlier job to go on from its checkpoint
END
}

refuse() { die "error: $1" 2; }

parse_arguments() {
  is_dry='' given_folder='' overrides=() grids=()
  while [[ ${1:-} == -* ]]; do
    case $1 in
      -h | --help) usage; exit ;;
      --dry-run) is_dry=1; shift ;;
      -n | --set | --grids | --folder) take_option "$1" "${2:-}"; shift 2 ;;
      --set=* | --grids=* | --folder=*) take_option "${1%%=*}" "${1#*=}"; shift ;;
      -n*) take_option -n "${1#-n}"; shift ;;
      *) refuse "${1@Q}: not an option of launch/submit. Those of solve follow the problem. See launch/submit --help." ;;
    esac
  done
  [[ -n ${1:-} && ${2:--} != -* ]] ||
    refuse "give a profile and then a problem, as in: launch/submit slurm-srun bridge.toml. See launch/submit --help."
  profile=$1 problem=$2
  name=${problem##*/}
  name=${name%.*}
  name=${name:-problem}
  parse_solve_options "${@:3}"
}

take_option() {
  [[ -n $2 ]] || refuse "$1 needs a value. See launch/submit --help."
  case $1 in
    -n) overrides+=("ranks=$2") ;;
    --set) overrides+=("$2") ;;
    --folder) given_folder=$2 ;;
    --grids) add_grids "$2" ;;
  esac
}

add_grids() {
  local grid more form='[1-9][0-9]*(x[1-9][0-9]*){1,2}'
  [[ $1 =~ ^$form(,$form)*$ ]] || refuse "--grids ${1@Q}: give grids with commas between them, as in 41x21,81x41."
  IFS=, read -ra more <<<"$1"
  for grid in "${more[@]}"; do
    [[ " ${grids[*]} " != *" $grid "* ]] || refuse "--grids $1: $grid is there twice. Give each grid once."
    grids+=("$grid")
  done
}

# Takes out the options that name outputs, and leaves the rest in $options for solve to judge.
parse_solve_options() {
  declare -gA given=([--out]='' [--checkpoint]='' [--plot]='')
  options=() wants_json=
  while (($#)); do
    case $1 in
      --out=* | --checkpoint=* | --plot=*) take_output "${1%%=*}" "${1#*=}" ;;
      --out | --checkpoint | --plot)
        [[ ${2:-} != -* ]] || refuse "$1 needs the name of a file."
        take_output "$1" "${2:-}"
        shift
        ;;
      --grid | --grid=*)
        ((${#grids[@]} == 0)) || refuse "--grid and --grids both choose the grid. Give one of them."
        options+=("$1")
        ;;
      -h | --help) usage; exit ;;
      --dry-run | -n | --set | --set=* | --grids | --grids=* | --folder | --folder=*)
        refuse "${1%%=*} is an option of launch/submit. Put it before the profile."
        ;;
      --json) wants_json=1 options+=("$1") ;;
      --resume) ;;
      *) options+=("$1") ;;
    esac
    shift
  done
}

take_output() {
  [[ -n $2 ]] || refuse "$1 needs the name of a file."
  given[$1]=$2
}

# add_file ARRAY PATH GRID: appends the path with the grid before its suffix, so that no two tasks share a file.
add_file() {
  local -n files=$1
  if [[ -z $2 || -z $3 ]]; then
    files+=("$2")
  elif [[ ${2##*/} == ?*.* ]]; then
    files+=("${2%.*}-$3.${2##*.}")
  else
    files+=("$2-$3")
  fi
}

# Fills the arrays that have an entry for each task.
name_files() {
  local grid
  results=() checkpoints=() plots=() summaries=() logs=()
  for grid in "${grids[@]:-}"; do
    add_file results "${given[--out]:-$folder/$name.h5}" "$grid"
    add_file checkpoints "${given[--checkpoint]:-$folder/$name.ckpt}" "$grid"
    add_file plots "${given[--plot]}" "$grid"
    add_file summaries "${wants_json:+$folder/summary.json}" "$grid"
    add_file logs "$folder/job.log" "$grid"
  done
}
