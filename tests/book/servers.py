"""A web server on this computer alone."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serving(book, handler=Handler):
    """Yields the book's address. Like GitHub Pages, it is not at the server's root."""
    from_parent = partial(handler, directory=book.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), from_parent) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{book.name}/"
        finally:
            server.shutdown()
