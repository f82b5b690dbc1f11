"""A stand-in for PRIDE, UniProt and a file host, on the loopback interface."""

import hashlib
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, unquote, urlencode, urlsplit

ACCESSION = "PXD000001"
PAGE_SIZE = 2  # below what clients ask for, as a server may cap it


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        server.requests.append((self.path, self.headers.get("Range")))
        self.fault = server.faults.pop(0) if server.faults else None
        path, query = unquote(address.path), {key: values[0] for key, values in parse_qs(address.query).items()}
        if isinstance(self.fault, int):
            self.reply(self.fault, b"", {"Retry-After": "7"} if self.fault == 429 else {})
        elif path.startswith("/pride/projects/"):
            self.list_files(int(query["page"]), sorted(server.files) if server.accession in path else [])
        elif path == f"/pride/files/checksum/{server.accession}" and server.has_checksums:
            rows = [f"{name}\t{hashlib.md5(data).hexdigest()}\t{len(data)}\n" for name, data in server.files.items()]
            self.reply(200, "".join(["File-Name\tFile-MD5Checksum\tFile-Size\n", *rows]).encode())
        elif path == "/uniprot/uniprotkb/search":
            self.search(query)
        elif path.removeprefix("/files/") in server.files:
            self.send_file(server.files[path.removeprefix("/files/")])
        else:
            self.reply(404, b"")

    def list_files(self, page, names):
        page = 0 if self.fault == "first page" else page
        records = [
            {
                "fileName": name,
                "fileSizeBytes": len(self.server.files[name]),
                "publicFileLocations": [
                    {"name": "Aspera Protocol", "value": f"user@localhost:{name}"},
                    {"name": "FTP Protocol", "value": f"{self.server.url}/files/{name}"},
                ],
            }
            for name in names[page * PAGE_SIZE :][:PAGE_SIZE]
        ]
        self.reply(200, json.dumps(records).encode())

    def search(self, query):
        start, entries = int(query.get("cursor", 0)), self.server.proteins
        headers = {"X-Total-Results": len(entries), "X-UniProt-Release": self.server.release}
        if start + PAGE_SIZE < len(entries) and self.fault != "no link":
            following = urlencode(query | {"cursor": start + PAGE_SIZE})
            headers["Link"] = f'<{self.server.url}/uniprot/uniprotkb/search?{following}>; rel="next"'
        self.reply(200, "".join(entries[start:][:PAGE_SIZE]).encode(), headers)

    def send_file(self, data):
        headers = {"ETag": f'"{hashlib.md5(data).hexdigest()}"'}
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if wanted and self.fault != "no ranges" and self.headers.get("If-Range") in (None, headers["ETag"]):
            start = int(wanted[1])
            self.reply(206, data[start:], headers | {"Content-Range": f"bytes {start}-{len(data) - 1}/{len(data)}"})
        else:
            self.reply(200, data, headers)

    def reply(self, status, body, headers=None):
        self.send_response(status)
        length = {} if self.fault == "no length" else {"Content-Length": len(body)}
        for name, value in (length | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write({"cut": body[: len(body) // 2], "damaged": body[::-1]}.get(self.fault, body))


@contextmanager
def local_server():
    """Fill its `files` (name to bytes) and `proteins` (FASTA entries). Each request uses up one of `faults`.

    `apis` holds the settings of the `download` section that point to it.
    """
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.apis = {"pride_api": f"{server.url}/pride", "uniprot_api": f"{server.url}/uniprot"}
        server.files, server.proteins, server.faults, server.requests = {}, [], [], []
        server.accession, server.has_checksums, server.release = ACCESSION, True, "2026_01"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
