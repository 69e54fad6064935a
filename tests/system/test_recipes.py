"""What can be checked of cluster/ without the clusters."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

RECIPES = Path(__file__).parents[2] / "cluster"


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="needs shellcheck")
def test_the_scripts_pass_shellcheck():
    subprocess.run(["shellcheck", *RECIPES.glob("*.sh")], check=True)


def test_a_slurm_job_outlives_a_node_and_has_its_memory():
    header = (RECIPES / "slurm.sh").read_text(encoding="utf-8").partition("set -e")[0].splitlines()
    assert {"#SBATCH --no-kill", "#SBATCH --mem=0"} <= set(header)


def test_the_launcher_file_fits_rays_schema():
    from ray.autoscaler._private.util import fillout_defaults, validate_config

    config = yaml.safe_load((RECIPES / "launcher.yaml").read_text(encoding="utf-8"))
    validate_config(fillout_defaults(config))
    images = {kind["node_config"]["ImageId"] for kind in config["available_node_types"].values()}
    assert len(images) == 1 and "ubuntu/server/24.04" in images.pop()
    for commands in (config["head_start_ray_commands"], config["worker_start_ray_commands"]):
        assert "RAY_AUTH_MODE=token ray start" in commands[-1]


def test_the_kuberay_job_asks_for_a_token_and_for_our_ray():
    cluster = yaml.safe_load((RECIPES / "kuberay.yaml").read_text(encoding="utf-8"))["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray=={cluster['rayVersion']}" in (RECIPES.parent / "constraints.txt").read_text().split()
