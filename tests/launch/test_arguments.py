"""The command line, launcher and variables that the scripts choose."""

import os

import pytest

STOCK_OPEN_MPI = 'mpiexec=/usr/bin/mpiexec mpi_family=openmpi; choose_launcher; echo "${launcher[*]}"'


def test_arguments_and_exit_code_pass_through_a_symlink(checkout):
    link = checkout.folder / "link"
    link.symlink_to(checkout.root / "launch/run")
    finished = checkout.run(link, "-n", "5", "solve", "my bridge.toml", "", STATUS="3")
    assert finished.stdout == "ranks=5\nsolve\nmy bridge.toml\n\n"
    assert finished.returncode == 3


def test_only_solve_has_its_ranks_chosen(checkout):
    assert checkout.run("run", "solve", CHOSEN="3").stdout.startswith("ranks=3\n")
    assert checkout.run("run", "solve", CHOSEN="3", CHOICE_STATUS="1").stdout.startswith("ranks=none\n")
    assert checkout.run("run", "solve", SLURM_NTASKS="7").stdout.startswith("ranks=7\n")
    assert checkout.run("run", "check", SLURM_NTASKS="7").stdout.startswith("ranks=none\n")
    assert checkout.run("run", "solve", SLURM_NTASKS="7", PMIX_RANK="0").stdout.startswith("ranks=none\n")


def test_doctor_gets_a_real_launch(checkout):
    assert int(checkout.run("run", "doctor").stdout.split()[0].removeprefix("ranks=")) >= 2
    assert checkout.run("run", "doctor", SLURM_NTASKS="7").stdout.startswith("ranks=7\n")
    assert checkout.run("run", "doctor", PMIX_RANK="0").stdout.startswith("ranks=none\n")


@pytest.mark.parametrize("arguments", [["-n"], ["-n", "0"], ["-n", "solve"], ["-n-2"]])
def test_a_bad_rank_count_is_bad_input(checkout, arguments):
    assert checkout.run("run", *arguments).returncode == 2
    assert checkout.calls() == []


def test_cores_follow_the_affinity_mask_and_the_quota(checkout):
    def cores():
        return int(checkout.shell("cores.sh", 'usable_cores "$HOME"', OMP_NUM_THREADS="1").stdout)

    assert cores() == len(os.sched_getaffinity(0))
    (checkout.folder / "cpu.max").write_text("50000 100000\n")
    assert cores() == 1


def test_threads_default_to_one_and_bytecode_is_cached(checkout):
    default = checkout.run("python", "--print", PYTHONDONTWRITEBYTECODE="1").stdout
    assert {"OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"} <= set(default.splitlines())
    assert "PYTHONDONTWRITEBYTECODE" not in default
    chosen = checkout.run("python", "--print", OMP_NUM_THREADS="4").stdout
    assert {"OMP_NUM_THREADS=4", "OPENBLAS_NUM_THREADS=4"} <= set(chosen.splitlines())


def test_one_machine_skips_the_fabrics(checkout):
    assert "pml=ob1" in checkout.shell("mpi.sh", STOCK_OPEN_MPI).stdout


@pytest.mark.parametrize("setting", ["SLURM_JOB_NUM_NODES=2", "OMPI_MCA_orte_default_hostfile=h", "OMPI_MCA_pml=ucx"])
def test_several_machines_or_a_users_choice_keep_their_fabrics(checkout, setting):
    launcher = checkout.shell("mpi.sh", f"{setting}; {STOCK_OPEN_MPI}").stdout
    assert "/usr/bin/mpiexec" in launcher
    assert "pml" not in launcher


def test_a_users_parameter_file_is_respected(checkout):
    (checkout.folder / ".openmpi").mkdir()
    (checkout.folder / ".openmpi/mca-params.conf").write_text("hwloc_base_binding_policy = core\n")
    launcher = checkout.shell("mpi.sh", STOCK_OPEN_MPI).stdout
    assert "--oversubscribe" in launcher
    assert "--bind-to" not in launcher


def test_the_banner_is_silenced_without_the_option_that_open_mpi_5_refuses(checkout):
    launcher = checkout.shell("mpi.sh", STOCK_OPEN_MPI).stdout
    assert "orte_execute_quiet=1" in launcher
    assert "--quiet" not in launcher
