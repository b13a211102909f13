"""How fast the language server follows a scripted model: `python -m benchmarks.editor MODEL [--no-proof]`."""

import re
import sys
import time
from pathlib import Path
from statistics import median

import psutil

from tests.lsp import client as plain

REPEATS = 9


def main(path: Path, whole_proof: bool) -> None:
    with plain.Client() as client:
        server = psutil.Process(client.process.pid)

        def measured(action, repeats=1):
            """The medians of the elapsed time and of the server's CPU time; for one run, with its worker's."""
            samples = []
            for number in range(repeats):
                processes = [server, *(client.workers() if repeats == 1 else ())]
                before, began = sum(sum(one.cpu_times()[:2]) for one in processes), time.monotonic()
                action(number)
                spent = sum(sum(one.cpu_times()[:2]) for one in processes) - before
                samples.append((time.monotonic() - began, spent))
            return "{:8.0f} ms elapsed {:8.0f} ms CPU".format(
                *(1000 * median(column) for column in zip(*samples, strict=True))
            )

        text = path.read_text(encoding="utf-8")
        name = re.search(r"(?m)^fun (\w+)", text)
        file = client.open(path.resolve(), text)
        file.status(lambda status: status["command"])
        print(f"{path.name}: {len(text.splitlines())} lines")
        print("hover during the proof  ", measured(lambda _: file.hover(f"fun |{name[1]}"), REPEATS))
        if whole_proof:
            print("the rest of the proof   ", measured(lambda _: file.diagnostics()))
            print("the last game           ", measured(lambda _: file.ask("cvrepl/game", f"|{name[0]}")))
            last = [one for one in file.ask("documentSymbol") if one.get("containerName") == "proof"][-1]
            file.change([{"range": last["location"]["range"], "newText": "simplify"}])
            print("another last command    ", measured(lambda _: file.diagnostics()), "; ran", file.commands_run())

        def mistake(wrong):
            def edit(number):
                file.replace(re.search(rf"(?m)^.*{name[0]}", file.text)[0], f"{wrong.format(number)} {name[0]}")
                file.diagnostics()

            return edit

        print("a type error            ", measured(mistake("const wrong: missing{}."), REPEATS))
        print("a syntax error          ", measured(mistake("const wrong{} ."), REPEATS))
        client.stop()


if __name__ == "__main__":
    plain.PATIENCE = 3600
    main(Path(sys.argv[1]), "--no-proof" not in sys.argv)
