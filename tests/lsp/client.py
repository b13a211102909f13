"""A plain client of the Language Server Protocol, which shares no code with the server."""

import json
import re
import subprocess
import sys
import threading
from itertools import count

import psutil

PATIENCE = 120


class Failed(Exception):
    """The server has answered with an error."""


def units(text):
    return len(text.encode("utf-16-le")) // 2


def lines_of(text):
    return re.split(r"\r\n|\r|\n", text)


def offset_of(text, position):
    starts = [0, *(found.end() for found in re.finditer(r"\r\n|\r|\n", text))]
    line = lines_of(text)[position["line"]]
    return starts[position["line"]] + len(line.encode("utf-16-le")[: 2 * position["character"]].decode("utf-16-le"))


def position_of(text, offset):
    before = lines_of(text[:offset])
    return {"line": len(before) - 1, "character": units(before[-1])}


def edited(text, edits):
    for edit in sorted(edits, key=lambda one: -offset_of(text, one["range"]["start"])):
        start, end = (offset_of(text, edit["range"][side]) for side in ("start", "end"))
        text = text[:start] + edit["newText"] + text[end:]
    return text


class Client:
    """`received` has every message of the server. Its requests are answered with null, or with `settings`."""

    def __init__(self, capabilities=None, options=None, flags=(), cwd=None):
        command = [sys.executable, "-m", "cvrepl", "lsp", *flags]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=cwd)
        self.received = []
        self.settings = None
        self._ids = count(1)
        self._news = threading.Condition()
        self._writing = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()
        params = {"capabilities": capabilities or {}, "initializationOptions": options}
        self.capabilities = self.request("initialize", params)["capabilities"]
        self.notify("initialized", {})

    def _listen(self):
        stream = self.process.stdout
        while header := stream.readline():
            length = int(header.removeprefix(b"Content-Length:"))
            while stream.readline().strip():
                pass
            message = json.loads(stream.read(length))
            if "method" in message and "id" in message:
                result = [self.settings] if message["method"] == "workspace/configuration" else None
                self.send({"id": message["id"], "result": result})
            with self._news:
                self.received.append(message)
                self._news.notify_all()

    def send_bytes(self, body):
        with self._writing:
            self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            self.process.stdin.flush()

    def send(self, message):
        self.send_bytes(json.dumps({"jsonrpc": "2.0", **message}).encode())

    def notify(self, method, params=None):
        self.send({"method": method, "params": params})

    def wait(self, wanted, since=0):
        """The first message from the number `since` on that is `wanted`."""
        with self._news:
            found = self._news.wait_for(lambda: next(filter(wanted, self.received[since:]), None), PATIENCE)
        assert found, self.received[-3:]
        return found

    def begin(self, method, params=None):
        number = next(self._ids)
        self.send({"id": number, "method": method, "params": params})
        return number

    def finish(self, number):
        answer = self.wait(lambda message: message.get("id") == number and "method" not in message)
        if "error" in answer:
            raise Failed(answer["error"]["message"])
        return answer["result"]

    def request(self, method, params=None):
        return self.finish(self.begin(method, params))

    def sent(self, method, since=0):
        return [message.get("params") for message in self.received[since:] if message.get("method") == method]

    def open(self, path, text):
        return File(self, path.as_uri(), text)

    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def stop(self):
        self.request("shutdown")
        self.notify("exit")
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class File:
    """An open file. A place in it is given by a piece of its text, in which `|` may mark the cursor."""

    def __init__(self, client, uri, text):
        self.client, self.uri, self.text, self.version = client, uri, text, 1
        self.since = len(client.received)
        item = {"uri": uri, "languageId": "cryptoverif", "version": 1, "text": text}
        client.notify("textDocument/didOpen", {"textDocument": item})

    def close(self):
        self.client.notify("textDocument/didClose", {"textDocument": {"uri": self.uri}})

    def position(self, piece):
        before, cursor, after = piece.partition("|")
        return position_of(self.text, self.text.index(before + after) + len(before) * bool(cursor))

    def covered(self, where):
        return self.text[offset_of(self.text, where["start"]) : offset_of(self.text, where["end"])]

    def change(self, edits):
        self.text, self.version, self.since = edited(self.text, edits), self.version + 1, len(self.client.received)
        changes = [{"range": one["range"], "text": one["newText"]} for one in reversed(edits)]
        document = {"uri": self.uri, "version": self.version}
        self.client.notify("textDocument/didChange", {"textDocument": document, "contentChanges": changes})

    def replace(self, old, new):
        start = self.text.index(old)
        where = {"start": position_of(self.text, start), "end": position_of(self.text, start + len(old))}
        self.change([{"range": where, "newText": new}])

    def params(self, piece=None, **more):
        return {"textDocument": {"uri": self.uri}, **({"position": self.position(piece)} if piece else {}), **more}

    def ask(self, method, piece=None, **more):
        return self.client.request(
            method if "cvrepl" in method else f"textDocument/{method}", self.params(piece, **more)
        )

    def hover(self, piece):
        found = self.ask("hover", piece)
        return found and found["contents"]["value"]

    def labels(self, piece):
        return [item["label"] for item in self.ask("completion", piece)["items"]]

    def execute(self, command, piece=None):
        arguments = [self.uri, *([self.position(piece)] if piece else [])]
        return self.client.request("workspace/executeCommand", {"command": command, "arguments": arguments})

    def _is_status(self, message):
        params = message.get("params")
        return message.get("method") == "cvrepl/status" and (params["uri"], params["version"]) == (
            self.uri,
            self.version,
        )

    def status(self, wanted):
        return self.client.wait(lambda one: self._is_status(one) and wanted(one["params"]), self.since)["params"]

    def commands_run(self):
        """The numbers of the commands that have been run since the last edit."""
        numbers = [one["params"]["command"] for one in self.client.received[self.since :] if self._is_status(one)]
        return list(dict.fromkeys(number for number in numbers if number is not None))

    def diagnostics(self):
        """Those of the current text, once its proof is over."""
        self.status(lambda status: status["state"] != "running")
        published = self.client.sent("textDocument/publishDiagnostics", self.since)
        return [one for one in published if one["uri"] == self.uri][-1]["diagnostics"]

    def problems(self, severity=1):
        """The text that each error covers, or each warning, with its message."""
        return [
            (self.covered(one["range"]), one["message"]) for one in self.diagnostics() if one["severity"] == severity
        ]
