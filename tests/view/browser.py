"""Headless Chromium, driven over its debugging pipe. It opens files and resolves no host."""

import base64
import io
import json
import os
import select
import subprocess

from PIL import Image

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PATIENCE_SECONDS = 60
SETTLED = """new Promise(function check(done) {
  const busy = document.readyState !== "complete" || document.querySelector("[aria-busy=true]");
  busy ? setTimeout(check, 20, done) : done();
})"""


class Browser:
    def __init__(self, program, profile):
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        # Chromium reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program]
        command += [*FLAGS, *as_root, f"--user-data-dir={profile}", "about:blank"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.unread, self.count, self.session, self.events = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1150, 900)

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_SECONDS)

    def call(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._next()).get("id") != self.count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _next(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE_SECONDS)[0], "Chromium is silent"
            more = self.process.stdout.read(1 << 20)
            assert more, "Chromium has quit"
            self.unread += more
        line, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(line))
        return self.events[-1]

    def resize(self, width, height):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self._next()
        self.run(SETTLED)

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def complaints(self):
        errors = [each for each in self.seen("Log.entryAdded") if each["entry"]["level"] == "error"]
        return self.seen("Runtime.exceptionThrown") + errors

    def run(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, selector):
        return self.run(f"document.querySelector({selector!r}).innerText")

    def click(self, selector):
        self.run(f"document.querySelector({selector!r}).click()")
        self.run(SETTLED)

    def mouse(self, kind, right=0, down=0, **params):
        """A mouse event at so many pixels from the globe's centre."""
        box = self.run("document.querySelector('#globe').getBoundingClientRect().toJSON()")
        x, y = box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down
        self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, **params)
        self.run("new Promise(requestAnimationFrame)")
        self.run(SETTLED)

    def point(self, right=0, down=0):
        self.mouse("mouseMoved", right, down)
        return self.text("#tip")

    def centre_colour(self):
        return self.run(
            """{ const c = document.querySelector("#globe");
            const pixel = c.getContext("2d").getImageData(c.width / 2 + 4, c.height / 2 + 4, 1, 1);
            [...pixel.data.slice(0, 3)] }"""
        )

    def screenshot(self):
        return Image.open(io.BytesIO(base64.b64decode(self.call("Page.captureScreenshot")["data"])))
