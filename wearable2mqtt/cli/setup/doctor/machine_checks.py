"""The checks of `doctor` on this computer: permissions, clock and disk."""

import ctypes
import grp
import os
import pwd
import shlex
import shutil
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from wearable2mqtt.cli.setup.doctor.findings import Finding
from wearable2mqtt.cli.setup.installation import SERVICE, is_installed
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.storage import database

LOW_DISK_MB, FULL_DISK_MB = 500, 50
_TIME_ERROR = 5
_TIMEX_BYTES = 512


def check_permissions(config: Path, data_dir: Path | None) -> Iterator[Finding]:
    user = _daemon_user(config)
    faults = [*_open_secrets(config.parent / "secrets"), *_out_of_reach(config, data_dir, user)]
    if is_installed(config) and (group := _group_id("bluetooth")) is not None and group not in _groups(user):
        faults.append(
            (f"{user.pw_name} is not in the bluetooth group", f"sudo usermod -aG bluetooth {user.pw_name}")
        )
    for problem, command in faults:
        yield Finding("FAIL", "permissions", problem, f"run `{command}`")
    if not faults:
        yield Finding("ok", "permissions", "the daemon can use its files, and others cannot read its secrets")


def _daemon_user(config: Path) -> pwd.struct_passwd:
    try:
        return pwd.getpwnam(SERVICE) if is_installed(config) else pwd.getpwuid(os.geteuid())
    except KeyError:
        # A container may run as a number with no name.
        return pwd.struct_passwd((str(os.geteuid()), "", os.geteuid(), os.getegid(), "", "", ""))


def _group_id(name: str) -> int | None:
    try:
        return grp.getgrnam(name).gr_gid
    except KeyError:
        return None


def _groups(user: pwd.struct_passwd) -> list[int]:
    return os.getgrouplist(user.pw_name, user.pw_gid)


def _may(user: pwd.struct_passwd, path: Path, access: int) -> bool:
    """From the mode, since under sudo `os.access` would speak for root and not for the service."""
    info = path.stat()
    shift = 6 if info.st_uid == user.pw_uid else 3 if info.st_gid in _groups(user) else 0
    return user.pw_uid == 0 or (info.st_mode >> shift) & access == access


def _open_secrets(folder: Path) -> Iterator[tuple[str, str]]:
    open_to_all = os.access(folder, os.R_OK | os.X_OK) and folder.stat().st_mode & stat.S_IXOTH
    if open_to_all and any(
        file.is_file() and file.stat().st_mode & stat.S_IROTH for file in folder.glob("*")
    ):
        yield "every user can read the secrets", f"sudo chmod -R go= {shlex.quote(str(folder))}"


def _out_of_reach(config: Path, data_dir: Path | None, user: pwd.struct_passwd) -> Iterator[tuple[str, str]]:
    if not _may(user, config, os.R_OK):
        file = shlex.quote(str(config))
        yield (
            f"{user.pw_name} cannot read the settings",
            f"sudo chown :{user.pw_gid} {file}; sudo chmod 640 {file}",
        )
    if data_dir is None:
        return
    folder = shlex.quote(str(data_dir))
    own = f"sudo chown -R {user.pw_name}: {folder}; sudo chmod -R u+rwX {folder}"
    if (nearest := _nearest_existing(data_dir)) != data_dir.absolute():
        if not (_may(user, nearest, os.W_OK) or is_installed(config)):
            yield f"{user.pw_name} cannot make {data_dir}", f"sudo mkdir -p {folder}; {own}"
        return
    for path in (
        data_dir,
        *data_dir.glob(f"{database.FILE_NAME}*"),
        *data_dir.glob("gestures"),
        *data_dir.glob("gestures/*"),
    ):
        if os.access(path, os.F_OK) and not _may(user, path, os.R_OK | os.W_OK):
            yield f"{user.pw_name} cannot write {path}", own
            return


def _nearest_existing(path: Path) -> Path:
    return next(
        folder for folder in (path.absolute(), *path.absolute().parents) if os.access(folder, os.F_OK)
    )


def is_synchronised() -> bool:
    """The kernel's own verdict, whichever program sets the time. An empty request changes nothing."""
    return 0 <= int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))) < _TIME_ERROR


def check_clock(timezone: str | None) -> Iterator[Finding]:
    now = Clock(timezone).local()
    shown, fix = f"{now:%Y-%m-%d %H:%M %Z}", "connect the network, and run `sudo timedatectl set-ntp true`"
    if is_synchronised():
        yield Finding("ok", "clock", f"{shown}, synchronised")
    elif time.time() < Path(__file__).stat().st_mtime:
        yield Finding("FAIL", "clock", f"{shown} is before this program was installed", fix)
    else:
        yield Finding("note", "clock", f"{shown}, not synchronised", fix)
    if timezone is None and now.tzname() == "UTC":
        fix = "unless you live by UTC, set `timezone`, or run `sudo timedatectl set-timezone Europe/Lisbon`"
        yield Finding("note", "clock", "schedules and midnight follow UTC", fix)


def check_disk(data_dir: Path) -> Iterator[Finding]:
    folder = _nearest_existing(data_dir)
    free_mb = shutil.disk_usage(folder).free // 2**20
    if os.statvfs(folder).f_flag & os.ST_RDONLY:
        yield Finding("FAIL", "disk", "it is read-only", "a failing SD card does this; read `sudo dmesg`")
    elif free_mb < LOW_DISK_MB:
        fix = "free some space, as with `sudo journalctl --vacuum-size=50M` and `sudo apt clean`"
        yield Finding("FAIL" if free_mb < FULL_DISK_MB else "note", "disk", f"only {free_mb} MB free", fix)
    else:
        yield Finding("ok", "disk", f"{free_mb / 1024:.1f} GB free")
