"""Which source files a kernel depends on, so that compiled code never outlives them.

A kernel takes helpers and constants from the modules that its own imports, directly or not. Numba
watches the kernel's file alone, so a digest of all of them goes into the name of its cache files.
"""

import functools
import hashlib
import re
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# The package's imports are all absolute. Parsing the files would take a tenth of a second.
_IMPORT = re.compile(rb"nengo_binloc((?:\.\w+)*)(?: import (\([^)]*\)|.*))?")


@functools.cache
def _module_file(module: str) -> Path | None:
    """The file of a module, whose name starts after the package's."""
    path = PACKAGE.joinpath(*module.split("."))
    return next(filter(Path.is_file, [path / "__init__.py", Path(f"{path}.py")]), None)


@functools.cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """A file's digest and imports. It is read once, since Python too keeps what it has imported."""
    text, modules = file.read_bytes(), set()
    for path, names in _IMPORT.findall(text):
        modules.add(module := path.decode())
        if (found := _module_file(module)) and found.name == "__init__.py":
            modules |= {f"{module}.{name}" for name in re.findall(r"\w+", names.decode())}
    return hashlib.sha256(text).digest(), set(filter(None, map(_module_file, modules)))


def dependencies(file: Path) -> set[Path]:
    """A source file, and those of the package that it imports, directly or not."""
    found, fresh = set[Path](), {file}
    while fresh:
        found |= fresh
        fresh = {imported for each in fresh for imported in _read(each)[1]} - found
    return found


@functools.cache
def digest(file: Path) -> str:
    """Sixteen characters that change with any of a file's `dependencies`."""
    digests = sorted(_read(each)[0] for each in dependencies(file))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@functools.cache
def remove_stale(cache: Path, folder: Path) -> None:
    """Delete the code of earlier sources: from the ``cache`` of a ``folder``, and the package."""
    beside = ((file, file.parents[1]) for file in PACKAGE.rglob("__pycache__/*.nb[ic]"))
    for file, sources in [*((file, folder) for file in cache.glob("*.nb[ic]")), *beside]:
        source = sources / f"{file.name.partition('.')[0]}.py"
        with suppress(OSError):
            if not (source.exists() and digest(source) in file.name):
                file.unlink()
