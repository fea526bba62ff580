"""`mekik trust`. A running mekik follows what it changes within a second."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from hmi.access import identity
from hmi.access.certificates import Certificate, read_certificate
from hmi.access.trust import CertificateFolder, Trust
from hmi.cli.support.data_folder import DataDir, access_folder, list_by_default
from hmi.cli.support.options import Json
from hmi.console import print_json, print_table, say
from runtime.base.errors import InputError
from runtime.records.audit import plain

_THUMBPRINT = re.compile(r"[0-9a-f]{8,40}")

trust = typer.Typer(help="List and change the trusted clients. Alone, it lists them.")


@trust.command("list")
def list_clients(data_dir: DataDir = None, as_json: Json = False) -> None:
    """List the server's own certificate, the trusted clients and the rejected ones."""
    with access_folder(data_dir) as folder:
        store, own = Trust(folder), folder / identity.OWN / identity.CERTIFICATE
        groups = {
            "own": [read_certificate(own)] if own.exists() else [],
            "trusted": store.trusted.contents().values(),
            "rejected": store.rejected.contents().values(),
        }
    rows = {title: [_row(certificate) for certificate in group] for title, group in groups.items()}
    if as_json:
        print_json(rows)
        return
    for title, group in rows.items():
        cells = [[row[key] for key in ("thumbprint", "valid_until", "uri")] for row in group]
        if cells:
            print_table(title.capitalize(), ["thumbprint", "valid until", "application"], cells)
        else:
            say(f"{title.capitalize()}: none\n")
    if rows["rejected"]:
        say("If its client shows the same thumbprint: mekik trust accept THUMBPRINT")


list_by_default(trust, list_clients)


@trust.command()
def accept(
    client: Annotated[
        str,
        typer.Argument(
            help="A certificate file, or a rejected client's thumbprint (its start is enough)."
        ),
    ],
    data_dir: DataDir = None,
) -> None:
    """Trust a client's certificate."""
    is_file = Path(client).is_file() or not _THUMBPRINT.fullmatch(_digits(client))
    with access_folder(data_dir, may_be_new=is_file) as folder:
        store = Trust(folder)
        certificate = _find(client, "rejected", store.rejected, store.trusted)
        if flaw := certificate.defect or certificate.validity_error:
            raise InputError(f"{client}: {flaw}. Have its client make a new certificate.")
        store.accept(certificate)
    say(f"{certificate.thumbprint} ({certificate.subject}) is trusted in {folder.parent}.")


@trust.command("remove")
def remove_client(
    client: Annotated[
        str, typer.Argument(help="The certificate's file, or its thumbprint (its start is enough).")
    ],
    data_dir: DataDir = None,
) -> None:
    """Stop trusting a client's certificate, and end its sessions."""
    with access_folder(data_dir) as folder:
        trusted = Trust(folder).trusted
        certificate = _find(client, "trusted", trusted)
        trusted.remove(certificate)
    say(f"{certificate.thumbprint} ({certificate.subject}) is not trusted in {folder.parent}.")


def _digits(text: str) -> str:
    """Clients show a thumbprint with colons or spaces, and in capitals."""
    return re.sub(r"[\s:]", "", text).lower()


def _find(client: str, sort: str, *folders: CertificateFolder) -> Certificate:
    if Path(client).is_file():
        return read_certificate(Path(client))
    if not _THUMBPRINT.fullmatch(start := _digits(client)):
        raise InputError(
            f"{client}: is no file, nor 8 or more digits of a thumbprint. See mekik trust."
        )
    found = {
        c for one in folders for c in one.contents().values() if c.thumbprint.startswith(start)
    }
    if len(found) != 1:
        which = "Several certificates start" if found else f"No {sort} certificate starts"
        raise InputError(f"{which} with {start}. See mekik trust.")
    return found.pop()


def _row(certificate: Certificate) -> dict[str, Any]:
    return {
        "thumbprint": certificate.thumbprint,
        "subject": certificate.subject,
        "uri": plain(certificate.uri),
        "valid_until": f"{certificate.valid_until:%Y-%m-%d}",
    }
