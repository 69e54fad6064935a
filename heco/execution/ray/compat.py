"""All that heco uses of Ray's private parts. Check this file, and run the tests, before you allow another Ray.

Left alone, Ray listens on every interface and asks cloud metadata addresses where it is. No public setting prevents
that. If a part that is needed for it is missing, Ray is not started.
"""

import logging
import os
import secrets
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pkgutil import resolve_name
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
    "RAY_AUTH_TOKEN": secrets.token_hex(32),  # Ray reads it once in a process's life
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",  # see _start_without_agents
    # A raylet is often quicker than its own object store, and would then wait a second before it asks again.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
    # Nothing reads these records without a dashboard, and they cost time for each task.
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
}
_AGENT_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
_IDLE_AGENT = "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.stdin.buffer.read()"


def import_ray_privately() -> None:
    """Ray reads some settings on import. This starts nothing."""
    with _private_environment():
        import_module("ray")


@contextmanager
def privacy() -> Iterator[None]:
    """Any Ray that this process starts within the block listens on loopback only, and calls nobody."""
    with ExitStack() as stack:
        stack.enter_context(_private_environment())
        os.environ.pop("RAY_ADDRESS", None)
        # If Ray was imported before, older versions would keep the settings that they read then, and ask for no token.
        _required("ray._raylet.Config").initialize("")
        start_process = _required("ray._private.services.start_ray_process")
        ports = [_required(f"ray._raylet.{agent}_PORT_NAME") for agent in _AGENT_PORTS]
        persist_port = _required("ray._raylet.persist_port")
        replacements = {
            # Ray reads this from the environment on import, which someone else may have done already.
            "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
            # The dashboard process is the one that asks for cloud metadata, even when it is told to serve nothing.
            "ray._private.services.start_api_server": lambda *_, **__: (None, None),
            "ray._private.services.start_ray_process": partial(
                _start_without_agents, start_process, persist_port, ports
            ),
            "ray._private.node.Node.start_monitor": _do_nothing,
            "ray._private.node.Node.start_log_monitor": _do_nothing,
        }
        if sys.platform == "linux":  # where the kernel ends Ray's processes with us, in any group
            # A signal to our process group must not end Ray before we have saved what has finished.
            popen = "ray._private.services.ConsolePopen"
            replacements[popen] = partial(_required(popen), process_group=0)
        for name, replacement in replacements.items():
            _required(name)
            stack.enter_context(patch(name, replacement))
        # Whether a dashboard could run, Ray would find out by importing it, which takes half a second.
        _replace_if_there(stack, "ray._private.utils.get_dashboard_dependency_error", ImportError)
        yield


@contextmanager
def quiet_session(**options: Any) -> Iterator[None]:
    """`ray.init` and `ray.shutdown`, leaving the terminal and the signals to us."""
    import ray

    try:
        with ExitStack() as stack:
            _replace_if_there(stack, "ray._private.utils.set_sigterm_handler", _do_nothing)
            # We report dead workers ourselves.
            _replace_if_there(stack, "ray._private.worker.listen_error_messages", _do_nothing)
            # Our command line may hold secrets.
            _replace_if_there(stack, "ray._private.utils.get_entrypoint_name", lambda: "heco")
            ray.init(log_to_driver=False, logging_level=logging.CRITICAL, **options)
        yield
    finally:
        ray.shutdown()


def container_cpus() -> int:
    """Ray's own count, which knows a container's limit but not this process's affinity."""
    count = _required("ray._private.utils.get_num_cpus")
    return int(count(override_docker_cpu_warning=True))


def skip_serializers() -> None:
    """For a driver that only passes bytes on. Ray's extra serializers would import pyarrow and pydantic."""
    _replace_if_there(ExitStack(), "ray.util.serialization_addons.apply", _do_nothing)


def set_shared_value(key: str, value: bytes) -> None:
    """In the head's key-value store, where it outlasts the worker that wrote it."""
    _key_value_store()._internal_kv_put(key, value)


def shared_values(prefix: str) -> list[bytes]:
    store = _key_value_store()
    keys = store._internal_kv_list(prefix)
    if not keys:
        return []
    return list(store.internal_kv_get_gcs_client().internal_kv_multi_get(keys, None).values())


def delete_shared_values(prefix: str) -> None:
    _key_value_store()._internal_kv_del(prefix, del_by_prefix=True)


def _key_value_store() -> Any:
    return import_module("ray.experimental.internal_kv")


def _private_environment() -> AbstractContextManager[Any]:
    return patch.dict(os.environ, QUIET_ENVIRONMENT | _PRIVATE_ENVIRONMENT)


def _required(name: str) -> Any:
    try:
        return resolve_name(name)
    except (ImportError, AttributeError):
        advice = "install a version that heco asks for, or use in_process=true or ray.address"
        cause = f"it has no {name}, without which it might call out"
        raise InputError(f"Ray {version('ray')} is not started, since {cause}: {advice}") from None


def _replace_if_there(stack: ExitStack, name: str, replacement: object) -> None:
    """For what is only a convenience."""
    with suppress(ImportError, AttributeError):
        stack.enter_context(patch(name, replacement))


def _do_nothing(*_: object) -> None:
    pass


def _start_without_agents(
    start: Callable[..., Any],
    persist_port: Callable[..., Any],
    ports: list[str],
    command: list[str],
    kind: str,
    **options: Any,
) -> Any:
    """Give a raylet stand-ins for its two agents, which only wait for it to close their input.

    The real ones serve metrics and runtime environments, which we do not use. They are slow to start, and outlive a
    killed driver by a minute.
    """
    if kind == "raylet":
        flags = dict(argument.split("=", 1) for argument in command if "=" in argument)
        for port in ports:
            persist_port(flags["--session_dir"], flags["--node_id"], port, -1)  # not in use
        stand_in = subprocess.list2cmdline([sys.executable, "-I", "-S", "-c", _IDLE_AGENT])
        command = [*command, f"--dashboard_agent_command={stand_in}", f"--runtime_env_agent_command={stand_in}"]
    return start(command, kind, **options)
