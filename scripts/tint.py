"""Has Tint compile shaders, in a headless Chromium: tint.py CHROMIUM NAME.ENTRY.wgsl...

Tint has the analysis of uniformity that naga lacks, so it finds a barrier that not all threads reach.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

SECONDS = 600

# If Tint passes this, the check shows nothing.
FAULTY = """@compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u { workgroupBarrier(); }
}"""

PAGE = """<meta charset="utf-8"><script type="module">
async function complaints(device, [code, entryPoint]) {
    const module = device.createShaderModule({ code });
    const { messages } = await module.getCompilationInfo();
    if (messages.length) return messages.map(({ lineNum, message }) => `line ${lineNum}: ${message}`);
    const pipeline = device.createComputePipelineAsync({ layout: "auto", compute: { module, entryPoint } });
    return pipeline.then(() => [], error => [error.message]);
}
async function compile(shaders) {
    const device = await (await navigator.gpu.requestAdapter()).requestDevice();
    return Promise.all(shaders.map(shader => complaints(device, shader)));
}
const result = await compile(SHADERS).catch(String);
await fetch("/", { method: "POST", body: JSON.stringify(result) });
</script>"""

FLAGS = [
    "--headless",
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-unsafe-swiftshader",
]


def complaints(chromium: str, shaders: list[tuple[str, str]]) -> list[list[str]]:
    """What Tint says of each source and entry point."""
    answers: list[list[list[str]] | str] = []

    class Handler(BaseHTTPRequestHandler):
        # Chromium may open a connection that it never uses.
        timeout = 5

        def do_GET(self) -> None:
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(PAGE.replace("SHADERS", json.dumps(shaders).replace("<", "\\u003c")).encode())

        def do_POST(self) -> None:
            answers.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def log_message(self, *_: object) -> None:
            pass

    with (
        HTTPServer(("127.0.0.1", 0), Handler) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        tempfile.TemporaryFile("w+", errors="replace") as log,
    ):
        flags = [
            *FLAGS,
            f"--user-data-dir={profile}",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = [chromium, *flags, f"http://127.0.0.1:{server.server_port}/"]
        browser = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        server.timeout, deadline = 1, time.monotonic() + SECONDS
        try:
            while not answers and browser.poll() is None and time.monotonic() < deadline:
                server.handle_request()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(browser.pid, signal.SIGKILL)
            browser.wait()
        if answers and not isinstance(answers[0], str):
            return answers[0]
        log.seek(0)
        sys.exit(f"{log.read()}Chromium compiled nothing: {answers[0] if answers else 'it gave no answer'}")


def main() -> None:
    chromium, paths = sys.argv[1], [Path(name) for name in sys.argv[2:]]
    shaders = [(path.read_text("utf-8"), path.stem.split(".")[-1]) for path in paths]
    control, *found = complaints(chromium, [(FAULTY, "main"), *shaders])
    if "uniform" not in "".join(control):
        sys.exit(f"Tint did not refuse a barrier under a branch: {control}")
    faults = [f"{path.name}: {text}" for path, texts in zip(paths, found, strict=True) for text in texts]
    if faults:
        sys.exit("\n".join(faults))
    print(f"ok: Tint compiles all {len(paths)} shaders")


if __name__ == "__main__":
    main()
