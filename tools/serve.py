"""Serve the book to this computer alone, for `make live`."""

from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

USUAL_PORT, ANY_FREE_PORT = 8000, 0


class QuietHandler(SimpleHTTPRequestHandler):
    """Serves files, and prints no line for each of them."""

    def log_message(self, format: str, *values: object) -> None:
        pass


def serve(folder: str) -> None:
    """Serve the folder on the loopback address, until the user presses Ctrl+C."""
    handler = partial(QuietHandler, directory=folder)
    try:
        server = ThreadingHTTPServer(("127.0.0.1", USUAL_PORT), handler)
    except OSError:
        server = ThreadingHTTPServer(("127.0.0.1", ANY_FREE_PORT), handler)
    address = f"http://127.0.0.1:{server.server_port}/docs/live.html"
    with server, suppress(KeyboardInterrupt):
        print(f"Open {address} in a browser. Ctrl+C ends the server.", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    serve("build/book")
