"""The `snmpc` command. It imports next to nothing before it can end quietly on Ctrl-C."""

import signal
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    interrupts = []

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from snmpc_controller.tools.cli.main import main as run

        run(arguments)
    except BaseException:  # a library that is being imported turns Ctrl-C into an error of its own
        if not interrupts:
            raise
        sys.exit(130)


if __name__ == "__main__":
    main()
