"""A Ray of our own that listens on loopback only and calls nobody.

Left alone, Ray listens on every interface and asks cloud metadata addresses where it is. Preventing that takes its
private API, which is why Ray's version is bounded.
"""

import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from heco.errors import InputError

QUIET_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` uploads the working folder and builds a new environment
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # it would answer SIGTERM with a stack trace
}
_PRIVATE_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # means loopback only, on Linux too
    "RAY_AUTH_MODE": "token",
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",  # see _start_without_agents
    # A raylet is often quicker than its own object store, and would then wait a second before it asks again.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
    # Nothing reads these records without a dashboard, and they cost time for each task.
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
}
_WAIT = "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.stdin.buffer.read()"
_LEAST_OBJECT_STORE = 80 * 2**20
_TOKEN = secrets.token_hex(32)  # Ray reads it once in a process's life
_LONGEST_TEMPORARY_PATH = 24  # Ray's sockets go below it, and a socket's path is limited to about 100 bytes


def usable_cpus() -> int:
    """The CPUs that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_cap() -> int | None:
    """The bytes of address space that `ulimit -v` allows, as on many login nodes."""
    if sys.platform == "win32":
        return None
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if cap == resource.RLIM_INFINITY else cap


def memory_advice() -> str:
    cap = memory_cap()
    return f". `ulimit -v` allows {cap / 2**30:.1f} GiB: raise that, or use in_process=true" if cap else ""


def import_for_privacy() -> None:
    """Ahead of `privacy`. It starts nothing."""
    with _private_environment():
        import_module("ray")


def _private_environment() -> Any:
    return patch.dict(os.environ, {**QUIET_ENVIRONMENT, **_PRIVATE_ENVIRONMENT, "RAY_AUTH_TOKEN": _TOKEN})


@contextmanager
def privacy() -> Iterator[str]:
    """Make any Ray that this process starts within the block private. Yields a temporary folder for it."""
    with ExitStack() as stack:
        stack.enter_context(_private_environment())
        os.environ.pop("RAY_ADDRESS", None)
        # Ray reads this from the environment on import, which someone else may have done already.
        stack.enter_context(patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
        # The dashboard process is the one that asks for cloud metadata, even when it is told to serve nothing.
        stack.enter_context(patch("ray._private.services.start_api_server", lambda *_, **__: (None, None)))
        # Whether a dashboard could run, Ray would find out by importing it, which takes half a second.
        stack.enter_context(patch("ray._private.utils.get_dashboard_dependency_error", ImportError))
        from ray._private import services

        start_process = partial(_start_without_agents, services.start_ray_process)
        stack.enter_context(patch.object(services, "start_ray_process", start_process))
        if sys.platform == "linux":  # where the kernel ends them with us, in any group
            # A signal to our process group must not end Ray before we have saved what has finished.
            stack.enter_context(patch.object(services, "ConsolePopen", partial(services.ConsolePopen, process_group=0)))
        for needless in ("start_monitor", "start_log_monitor"):
            stack.enter_context(patch(f"ray._private.node.Node.{needless}", lambda _: None))
        yield stack.enter_context(_temporary_folder())


def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    parent = Path(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()).absolute()
    if len(os.fsencode(parent)) > _LONGEST_TEMPORARY_PATH and sys.platform != "win32":  # where Ray uses no such sockets
        parent = Path("/tmp")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix="heco-", dir=parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"Ray cannot keep its files in {parent}: {error.strerror}; set RAY_TMPDIR") from None


def _start_without_agents(start: Callable[..., Any], command: list[str], kind: str, **options: Any) -> Any:
    """Give a raylet stand-ins for its two agents, which only wait for it to close their input.

    The real ones serve metrics and runtime environments, which we do not use. They are slow to start, and outlive a
    killed driver by a minute.
    """
    _raylet: Any = import_module("ray._raylet")  # its stubs are incomplete
    if kind == "raylet":
        flags = dict(argument.partition("=")[::2] for argument in command)
        for service in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT"):
            name = getattr(_raylet, f"{service}_PORT_NAME")
            _raylet.persist_port(flags["--session_dir"], flags["--node_id"], name, -1)  # not in use
        stand_in = subprocess.list2cmdline([sys.executable, "-I", "-S", "-c", _WAIT])
        command = [*command, f"--dashboard_agent_command={stand_in}", f"--runtime_env_agent_command={stand_in}"]
    return start(command, kind, **options)


@contextmanager
def private_ray(cpus: int | None) -> Iterator[None]:
    with privacy() as folder:
        from ray._private.utils import get_num_cpus

        quota = int(get_num_cpus(override_docker_cpu_warning=True))  # knows a container's limit, but not affinity
        with quiet_session(
            address="local",
            include_dashboard=False,
            num_cpus=cpus or max(1, min(usable_cpus(), quota)),
            object_store_memory=max(cap // 16, _LEAST_OBJECT_STORE) if (cap := memory_cap()) else None,  # all map it
            num_gpus=0,
            resources={"TPU": 0},  # looking for TPUs asks a metadata address too
            _temp_dir=folder,
        ):
            yield


@contextmanager
def quiet_session(**options: Any) -> Iterator[None]:
    """`ray.init` and `ray.shutdown`, leaving the terminal and the signals to us."""
    import ray

    try:
        with (
            patch("ray._private.utils.set_sigterm_handler", lambda _: None),
            patch("ray._private.worker.listen_error_messages", lambda *_: None),  # we report dead workers ourselves
            patch("ray._private.utils.get_entrypoint_name", lambda: "heco"),  # our command line may hold secrets
        ):
            ray.init(log_to_driver=False, logging_level=logging.CRITICAL, **options)
        yield
    finally:
        ray.shutdown()
