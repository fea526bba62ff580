"""`mekik user`. A running mekik follows what it changes within a second."""

from pathlib import Path
from typing import Annotated

import typer

from hmi.access import users
from hmi.access.roles import ROLES, Role
from hmi.cli.support.data_folder import DataDir, access_folder, list_by_default
from hmi.cli.support.options import Json
from hmi.cli.support.passwords import read_new_password
from hmi.console import print_json, print_table, say
from runtime.base.errors import InputError, suggest

Name = Annotated[str, typer.Argument(help="The user's name.")]
_ROLE_HELP = "viewer reads, operator also commands, maintainer also maintains."

user = typer.Typer(help="List and change the users. Alone, it lists them.")


@user.command("list")
def list_users(data_dir: DataDir = None, as_json: Json = False) -> None:
    """List the users with their roles."""
    with access_folder(data_dir) as folder:
        roles = {name: found.role for name, found in sorted(users.read_users(folder).items())}
    if as_json:
        print_json({"users": [{"name": name, "role": role} for name, role in roles.items()]})
    elif roles:
        print_table(f"The users of {folder.parent}", ["name", "role"], roles.items())
    else:
        say(f"{folder.parent} has no users. Add one: mekik user add NAME --role operator")


list_by_default(user, list_users)


@user.command()
def add(
    name: Name,
    role: Annotated[str, typer.Option(help=_ROLE_HELP)] = "viewer",
    data_dir: DataDir = None,
) -> None:
    """Add a user. It asks for the password, or reads one line from a pipe."""
    users.check_name(name)
    chosen = _role(role)
    with access_folder(data_dir, may_be_new=True) as folder:
        _require_new(name, users.read_users(folder))
        added = users.User(role=chosen, password_hash=users.hash_password(read_new_password()))
        with users.editing_users(folder) as known:
            _require_new(name, known)
            known[name] = added
    say(f"{name} is added to {folder.parent}, as {role}.")


@user.command()
def password(name: Name, data_dir: DataDir = None) -> None:
    """Give a user a new password, and end their sessions."""
    with access_folder(data_dir) as folder:
        _known(name, users.read_users(folder))
        _change(folder, name, password_hash=users.hash_password(read_new_password()))
    say(f"{name} has a new password.")


@user.command("role")
def set_role(
    name: Name, role: Annotated[str, typer.Argument(help=_ROLE_HELP)], data_dir: DataDir = None
) -> None:
    """Give a user another role, and end their sessions."""
    with access_folder(data_dir) as folder:
        _change(folder, name, role=_role(role))
    say(f"{name} is now {role}.")


@user.command("remove")
def remove_user(name: Name, data_dir: DataDir = None) -> None:
    """Remove a user, and end their sessions."""
    with access_folder(data_dir) as folder, users.editing_users(folder) as known:
        _known(name, known)
        del known[name]
    say(f"{name} is removed.")


def _role(text: str) -> Role:
    for role in ROLES:
        if role == text:
            return role
    raise InputError(f'The role "{text}" does not exist. {suggest(text, ROLES)}')


def _require_new(name: str, known: dict[str, users.User]) -> None:
    if name in known:
        raise InputError(f"{name} exists already. See mekik user password and mekik user role.")


def _known(name: str, known: dict[str, users.User]) -> users.User:
    if name not in known:
        raise InputError(
            f"There is no user {name}. {suggest(name, known) if known else 'Add one.'}"
        )
    return known[name]


def _change(folder: Path, name: str, **changes: str) -> None:
    with users.editing_users(folder) as known:
        known[name] = _known(name, known).model_copy(update=changes)
