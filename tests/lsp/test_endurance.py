"""Bad messages, lost workers, bursts of edits, and the ways to end."""

import json
import subprocess
import sys

import psutil
import pytest

from tests.lsp.client import PATIENCE, Client, Failed
from tests.lsp.models import MODEL

# To expand forty choices in a row takes longer than any test.
CHOICES = ", ".join(f"if_fun(b{n}, x, y)" for n in range(40))
ORACLE = f"Ochoose(x: key, y: key, {', '.join(f'b{n}: bool' for n in range(40))}) := return({CHOICES})"
LONG = "move_if_fun to_term"
ENDLESS = MODEL.replace("(run sender", f"(({ORACLE}) | run sender").replace("crypto ind_cpa(enc)", LONG)


def running(file, command):
    return file.status(lambda status: status["command"] == command)


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return any(all(map(ended, psutil.wait_procs(processes, 0.2)[1])) for _ in range(5 * PATIENCE))


def test_bad_messages_leave_the_server_at_work(folder):
    with Client() as client:
        for body in (b"{", b"[1]", b"null", b"\xff\xfe", b'{"jsonrpc": "2.0"}', b'{"jsonrpc": "2.0", "id": 77}'):
            client.send_bytes(body)
        client.notify("textDocument/didOpen", {"textDocument": 3})
        client.notify("textDocument/didChange", {"textDocument": {"uri": "file:///x.cv"}, "contentChanges": []})
        client.notify("workspace/didChangeConfiguration", {"settings": {"frontEnd": 4}})
        with pytest.raises(Failed, match="Method Not Found"):
            client.request("no/such", {"a-b": 1})
        with pytest.raises(Failed, match="parameters"):
            client.request("textDocument/hover", {"position": "here"})
        with pytest.raises(Failed, match="URI"):
            client.request("workspace/executeCommand", {"command": "cvrepl.search", "arguments": [7]})
        far = {"line": 10**6, "character": 10**6}
        assert client.request("cvrepl/game", {"textDocument": {"uri": "untitled:1"}, "position": far}) is None
        file = client.open(folder / "junk.cv", "")
        for text in ("\0\ud800", "(" * 30_000, "process " + "(" * 30_000, "proof {", 'proof { "'):
            file.text = ""
            file.version += 1
            document = {"uri": file.uri, "version": file.version}
            client.notify("textDocument/didChange", {"textDocument": document, "contentChanges": [{"text": text}]})
            assert [one["severity"] for one in file.diagnostics()] == [1]
            for method in ("hover", "definition", "completion", "signatureHelp", "references"):
                client.request(f"textDocument/{method}", {"textDocument": document, "position": far})
            assert file.ask("documentSymbol") is not None
            assert file.ask("semanticTokens/full") is not None
        assert "frontEnd" in client.sent("window/showMessage")[0]["message"]
        assert client.workers() == []
        assert client.stop() == 0


def test_an_edit_cancels_a_long_command_and_the_server_answers_meanwhile(opened, client):
    file = opened(ENDLESS)
    running(file, 2)
    (worker,) = client.workers()
    assert "fun pad" in file.hover("|pad(fresh")
    assert file.ask("cvrepl/game", f"|{LONG}")["previous"] == "crypto suf_cma(mac)"
    waiting = client.begin("cvrepl/game", file.params("|success"))
    file.replace(LONG, "auto")
    assert client.finish(waiting)["previous"] == "auto"
    assert (file.diagnostics(), file.commands_run(), client.workers()) == ([], [2], [worker])
    file.close()
    assert gone([worker])


def test_a_killed_worker_is_replaced(opened, client):
    file = opened(ENDLESS)
    running(file, 2)
    file.since = len(client.received)
    waiting = client.begin("cvrepl/game", file.params("|success"))
    client.workers()[0].kill()
    running(file, 0)
    client.workers()[0].suspend()  # it takes no notice of the edit, as in a step that never looks up
    file.replace(LONG, "auto")
    assert client.finish(waiting)["queries"] == []
    assert file.diagnostics() == []
    (worker,) = client.workers()
    file.close()
    assert gone([worker])


def test_a_burst_of_edits_ends_in_the_diagnostics_of_the_last(opened, client):
    file = opened(MODEL.replace("  crypto ind_cpa(enc);\n", "  §\n"))
    for letter in "crypto ind_cpa(enc);":
        file.replace("§", f"{letter}§")
    file.replace("§", "")
    assert file.diagnostics() == []
    published = client.sent("textDocument/publishDiagnostics")
    versions = [one["version"] for one in published if one["uri"] == file.uri]
    assert versions == sorted(versions)
    assert len(file.ask("inlayHint")) == 2


@pytest.mark.parametrize("ending", ["shutdown", "exit", "end of input", "kill"])
def test_no_process_is_left(folder, ending):
    with Client() as client:
        running(client.open(folder / "model.ocv", ENDLESS), 2)
        workers = client.workers()
        assert len(workers) == 1
        if ending == "shutdown":
            assert client.stop() == 0
        elif ending == "exit":
            client.notify("exit")
            assert client.process.wait(PATIENCE) == 1
        else:
            client.process.kill() if ending == "kill" else client.process.stdin.close()
            client.process.wait(PATIENCE)
        assert gone(workers)


def test_a_client_with_every_capability(folder):
    refresh = {"refreshSupport": True}
    capabilities = {
        "general": {"positionEncodings": ["utf-8"]},
        "window": {"workDoneProgress": True},
        "workspace": {"codeLens": refresh, "inlayHint": refresh},
        "textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": True}},
    }
    with Client(capabilities, {"defines": "KEY=key"}, flags=["--stdio", "-in", "oracles"]) as client:
        file = client.open(folder / "model.cv", MODEL.replace("fun pad(key)", "(* 😀 *) fun pad(KEY)"))
        assert file.diagnostics() == []
        assert file.ask("definition", "|pad(fresh")[0]["range"]["start"]["character"] == len("(* 😀 *) fun ".encode())
        progress = [one["value"] for one in client.sent("$/progress")]
        assert (progress[0]["kind"], progress[-1]["kind"]) == ("begin", "end")
        assert "3/4 crypto ind_cpa(enc)" in [one.get("message") for one in progress]
        assert client.sent("workspace/inlayHint/refresh")
        sender = next(one for one in file.ask("documentSymbol") if one["name"] == "sender")
        assert [one["name"] for one in sender["children"]] == ["Osend"]
        assert client.sent("window/logMessage") == []


def test_only_the_server_imports_pygls():
    code = "import sys, json, cvrepl.cli.lsp, cvrepl.lsp.proving.worker; print(json.dumps([*sys.modules]))"
    modules = json.loads(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert "cvrepl.lsp.proving.worker" in modules
    assert not {"pygls", "lsprotocol"} & set(modules)
