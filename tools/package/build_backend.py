"""What `pip install` calls (PEP 517): has make build the libraries, and packs them as a wheel.

The packages call the libraries through ctypes, so one wheel serves every Python 3 on its platform.
`--config-settings build-dir=DIR` uses or keeps the objects in DIR.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

NAME = "gpart_gengine"
PACKAGES = {"gpart": Path("partition/python/gpart"), "gengine": Path("engine/python/gengine")}
VERSION = re.findall(r'PROJECT_VERSION "(.*)"', Path("common/types.h").read_text())[0]
TAG = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())

METADATA = f"""\
Metadata-Version: 2.1
Name: gpart-gengine
Version: {VERSION}
Summary: A graph partitioner and a subgraph-centric compute engine
Requires-Python: >=3.9
Requires-Dist: numpy>=1.23
Description-Content-Type: text/markdown

{Path("README.md").read_text(encoding="utf-8")}""".encode()

WHEEL = f"Wheel-Version: 1.0\nGenerator: {NAME}\nRoot-Is-Purelib: false\nTag: {TAG}\n".encode()


def _make(target: str, build: str) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    command = ["make", "-s", f"-j{os.cpu_count() or 1}", f"BUILD={build}", target]
    subprocess.run(command, check=True, env=environment)


def _package_files(build: str, scratch: str) -> dict[str, bytes]:
    files = {}
    for package, folder in PACKAGES.items():
        library = Path(scratch, f"lib{package}.so.1")
        command = ["strip", "--strip-unneeded", "-o", library, Path(build, library.name)]
        subprocess.run(list(map(str, command)), check=True)
        for path in [*sorted(folder.glob("*.py")), folder / "py.typed", library]:
            files[f"{package}/{path.name}"] = path.read_bytes()
    return files


def _record(name: str, contents: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=")
    return f"{name},sha256={digest.decode()},{len(contents)}\n"


def build_wheel(
    wheel_directory: str,
    config_settings: dict[str, str] | None = None,
    metadata_directory: str | None = None,
) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        build = (config_settings or {}).get("build-dir", scratch)
        _make("libraries", build)
        files = _package_files(build, scratch)
    info = f"{NAME}-{VERSION}.dist-info"
    files.update({f"{info}/METADATA": METADATA, f"{info}/WHEEL": WHEEL})
    records = "".join(_record(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = records.encode()
    wheel = Path(wheel_directory, f"{NAME}-{VERSION}-{TAG}.whl")
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, contents in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: dict[str, str] | None = None) -> str:
    """The archive of `make dist`, under Python's spelling of its name and with PKG-INFO."""
    top = f"{NAME}-{VERSION}"
    sdist = Path(sdist_directory, f"{top}.tar.gz")
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(sdist, "w:gz") as archive:
        _make("dist", scratch)
        with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as source:
            for member in source:
                contents = source.extractfile(member) if member.isfile() else None
                member.name = f"{top}/{member.name.partition('/')[2]}"
                archive.addfile(member, contents)
        information = tarfile.TarInfo(f"{top}/PKG-INFO")
        information.size = len(METADATA)
        archive.addfile(information, io.BytesIO(METADATA))
    return sdist.name
