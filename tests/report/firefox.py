"""Drives a headless Firefox on local files, through WebDriver BiDi on the loopback interface."""

import base64
import json
import re
import shutil
import subprocess
import time
from contextlib import ExitStack

import pytest

from tests.report.browser import PATIENCE, SETTLE, Driver

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.update.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "layout.css.prefers-color-scheme.content-override": 1,  # light
}
KEYS = {"Enter": "\ue007", "Escape": "\ue00c"}


def plain(value):
    """A value of the protocol, as Python's."""
    if value["type"] == "array":
        return [plain(item) for item in value["value"]]
    if value["type"] == "object":
        return {key: plain(item) for key, item in value["value"]}
    return 0 if value["type"] == "number" and value["value"] == "-0" else value.get("value")


class Firefox(Driver):
    def __init__(self, profile):
        from websockets.sync.client import connect

        lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});" for name, value in PREFERENCES.items()]
        (profile / "user.js").write_text("\n".join(lines))
        with (log := profile / "log").open("wb") as file:
            command = [FIREFOX, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
            self._process = subprocess.Popen(command, stdout=file, stderr=file)
        deadline = time.monotonic() + PATIENCE
        while not (address := re.search(r"listening on (ws://\S+)\n", log.read_text(errors="replace"))):
            if time.monotonic() > deadline or self._process.poll() is not None:
                self._process.kill()
                raise RuntimeError("Firefox does not start")
            time.sleep(0.1)
        self._open = ExitStack()
        self._socket = self._open.enter_context(connect(f"{address[1]}/session", max_size=None, proxy=None))
        self._count, self.complaints, self.requests = 0, [], []
        self.send("session.new", capabilities={})
        self._tab = self.send("browsingContext.create", type="tab")["context"]
        self.send("session.subscribe", events=["log.entryAdded", "network.beforeRequestSent"], contexts=[self._tab])

    def close(self):
        self._open.close()
        self._process.terminate()
        try:
            self._process.wait(PATIENCE)
        finally:
            self._process.kill()

    def send(self, method, **params):
        self._count += 1
        self._socket.send(json.dumps({"id": self._count, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(PATIENCE))).get("id") != self._count:
            details = message["params"]
            if message["method"] == "network.beforeRequestSent":
                url = details["request"]["url"]
                self.requests += [url] * (not url.startswith("data:font/"))  # Firefox's own, for its widgets
            elif details["level"] == "error":
                self.complaints.append(details["text"])
        if message["type"] == "error":
            raise RuntimeError(message["message"])
        return message["result"]

    def open(self, path, fragment="", *, scheme="light", size=(1360, 860)):
        if scheme != "light":
            pytest.skip("Firefox takes its colour scheme when it starts")
        self.send("browsingContext.navigate", context=self._tab, url="about:blank", wait="complete")
        self.complaints, self.requests = [], []
        self.send("browsingContext.setViewport", context=self._tab, viewport={"width": size[0], "height": size[1]})
        self.send("browsingContext.navigate", context=self._tab, url=path.as_uri() + fragment, wait="complete")
        self.value(SETTLE)

    def value(self, expression):
        answer = self.send("script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True)
        if answer["type"] == "exception":
            raise RuntimeError(answer["exceptionDetails"]["text"])
        return plain(answer["result"])

    def _act(self, source, *actions):
        self.send("input.performActions", context=self._tab, actions=[{**source, "actions": list(actions)}])

    def click_at(self, x, y):
        moves = [{"type": "pointerMove", "x": int(x), "y": int(y)}]
        presses = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._act({"type": "pointer", "id": "mouse"}, *moves, *presses)

    def type_key(self, key):
        strokes = [{"type": kind, "value": KEYS.get(key, key)} for kind in ("keyDown", "keyUp")]
        self._act({"type": "key", "id": "keys"}, *strokes)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.send("browsingContext.captureScreenshot", context=self._tab)["data"]))
