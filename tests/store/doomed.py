"""Does each command of its input on a store, in a process of its own that gets SIGKILL at a given step."""

import itertools
import json
import os
import signal
import sys
from pathlib import Path

from heco.store import Store
from heco.store.folder import Folder


def die_at(step):
    """Just before a file is written, takes its name, or is deleted."""
    steps = itertools.count()

    def intercept(method):
        def intercepted(*arguments):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return method(*arguments)

        return intercepted

    Folder.write = intercept(Folder.write)
    Folder.delete = intercept(Folder.delete)
    Path.replace = intercept(Path.replace)


for line in sys.stdin:
    location, command, argument, step = json.loads(line)
    if not os.fork():
        die_at(step)
        store = Store(location)
        commands = {
            "remove": lambda: store.remove(label=argument),  # noqa: B023
            "undo": lambda: store.undo(argument),  # noqa: B023
            "merge": lambda: store.merge([Store(argument, "read")]),  # noqa: B023
            "compact": store.compact,
        }
        commands[command]()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
