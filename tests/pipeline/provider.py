"""A provider on loopback, which pages its records by OAI-PMH unless a test answers for it."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

DC = (
    '<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/">{}</dc>'
)


def dc(**fields):
    pairs = ((k, v) for k, each in fields.items() for v in ([each] if type(each) is str else each))
    return DC.format("".join(f"<dc:{name}>{escape(value)}</dc:{name}>" for name, value in pairs))


def envelope(inner):
    return (
        '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
        f"<responseDate>2024-05-06T07:08:09Z</responseDate>{inner}</OAI-PMH>"
    )


def page(records, ending=""):
    """`records` gives the metadata of each identifier, or None if it is deleted."""
    listed = "".join(
        f'<record><header status="deleted"><identifier>{name}</identifier></header></record>'
        if metadata is None
        else f"<record><header><identifier>{name}</identifier><datestamp>2024-01-01</datestamp>"
        f"</header><metadata>{metadata}</metadata></record>"
        for name, metadata in records.items()
    )
    return envelope(f"<ListRecords>{listed}{ending}</ListRecords>")


def works(count):
    return {f"oai:x:{n}": dc(title=f"Work {n}", date=str(1900 - n)) for n in range(count)}


class Provider(ThreadingHTTPServer):
    """`answer` takes the query's parameters, and gives a body or a status, headers and body."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/oai"
        self.records, self.size, self.asked, self.answer = {}, 3, [], self.paged
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def paged(self, query):
        start, total = int(query.get("resumptionToken", 0)), len(self.records)
        token = start + self.size if start + self.size < total else ""
        ending = f'<resumptionToken completeListSize="{total}" cursor="{start}">{token}'
        part = list(self.records.items())[start : start + self.size]
        return page(dict(part), f"{ending}</resumptionToken>")


class _Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_GET(self):
        self.server.asked.append(query := dict(parse_qsl(urlsplit(self.path).query)))
        answer = self.server.answer(query)
        status, headers, body = answer if type(answer) is tuple else (200, {}, answer)
        body = body.encode() if type(body) is str else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
