"""Drives a headless Chromium on local files, through the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 120
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]
SETTLE = """(async () => {
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  do await frame(); while (document.querySelector("[aria-busy]"));
  await frame();
})()"""


class Driver:
    """One tab. `complaints` has the page's exceptions and console errors, and `requests` all that it asked for."""

    def do(self, statement):
        self.value(f"{{ {statement}; }} undefined")
        self.value(SETTLE)

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map((node) => node.textContent)")

    def click(self, selector):
        """With the mouse, so that it fails on an element that is covered."""
        x, y = self.value(
            f"""{{ const node = document.querySelector({json.dumps(selector)});
            node.scrollIntoView({{ block: "nearest", inline: "nearest" }});
            const box = node.getBoundingClientRect();
            [box.x + Math.min(box.width / 2, 100), box.y + box.height / 2] }}"""
        )
        self.click_at(x, y)
        self.value(SETTLE)

    def press(self, key):
        self.type_key(key)
        self.value(SETTLE)


class Chromium(Driver):
    def __init__(self, profile):
        theirs_in, self._out = os.pipe()
        self._in, theirs_out = os.pipe()
        as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium does not start as root without it
        # Chromium reads the descriptor 3 and writes to 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", CHROMIUM, *FLAGS, *as_root]
        self._process = subprocess.Popen(
            [*command, f"--user-data-dir={profile}"], stdin=theirs_in, stdout=theirs_out, stderr=subprocess.DEVNULL
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self._buffer, self._count, self._tab, self._loaded = b"", 0, {}, False
        self.complaints, self.requests = [], []
        target = self.send("Target.createTarget", url="about:blank")["targetId"]
        self._tab = {"sessionId": self.send("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]}
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        os.close(self._out)  # Chromium ends when its pipe does
        try:
            self._process.wait(PATIENCE)
        finally:
            self._process.kill()
            os.close(self._in)

    def _receive(self):
        while b"\0" not in self._buffer:
            if not select.select([self._in], [], [], PATIENCE)[0] or not (more := os.read(self._in, 1 << 20)):
                raise RuntimeError("Chromium does not answer")
            self._buffer += more
        text, self._buffer = self._buffer.split(b"\0", 1)
        message = json.loads(text)
        event, details = message.get("method"), message.get("params")
        if event == "Runtime.exceptionThrown" or (event == "Log.entryAdded" and details["entry"]["level"] == "error"):
            self.complaints.append(json.dumps(details))
        elif event == "Network.requestWillBeSent":
            self.requests.append(details["request"]["url"])
        elif event == "Page.loadEventFired":
            self._loaded = True
        return message

    def send(self, method, **params):
        self._count += 1
        with open(self._out, "wb", closefd=False) as pipe:
            pipe.write(
                json.dumps({"id": self._count, "method": method, "params": params, **self._tab}).encode() + b"\0"
            )
        while (message := self._receive()).get("id") != self._count:
            pass
        if "error" in message:
            raise RuntimeError(message["error"])
        return message["result"]

    def _navigate(self, url):
        self._loaded = False
        self.send("Page.navigate", url=url)
        while not self._loaded:
            self._receive()

    def open(self, path, fragment="", *, scheme="light", size=(1360, 860)):
        self._navigate("about:blank")
        self.complaints, self.requests = [], []
        self.send(
            "Emulation.setDeviceMetricsOverride", width=size[0], height=size[1], deviceScaleFactor=1, mobile=False
        )
        self.send("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])
        self._navigate(path.as_uri() + fragment)
        self.value(SETTLE)

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(answer["exceptionDetails"])
        return answer["result"].get("value")

    def click_at(self, x, y):
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def type_key(self, key):
        self.send("Input.dispatchKeyEvent", type="keyDown", key=key)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))
