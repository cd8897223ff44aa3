"""What a model file's results depend on besides its text, and whether any of that has changed.

- Its local modules, and any file that its Python code opens, by content; by size and times if the
  file is large.
- The names in a folder that it lists, and the environment variables that its own code reads.
- A file that its text names in quotes, or that one of its f-strings matches in its folder. A new
  one is noticed when the model is next loaded.
- Python, and each library that it imports.
- For a program, or a model that starts one or calls compiled code of its own: every file in its
  folder and its command. That leaves out its own outputs, write-ups such as `.md` files, and
  Python files that import Fitscape or define `moments`.
"""

import ast
import contextlib
import glob
import os
import re
import sysconfig
import threading
import time
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatch
from itertools import islice, product
from pathlib import Path
from typing import Any

from abm_core.user_models import folders
from abm_core.user_models.worker.stamps import (
    ABSENT,
    FILE,
    FOLDER,
    INSTALLED,
    NEARBY,
    VARIABLE,
    digest,
    stamp,
)
from abm_core.user_models.worker.writes import walk

Stamps = dict[str, str]  # by name, as in `worker.stamps`
_INSTALLED_SECONDS = 2.0  # between looks at the libraries, which have a thousand files
_FILE_NAME = re.compile(r"[^\n\0*?<>|]{0,250}\.[A-Za-z]\w{0,7}")
# Compiled libraries read these without telling Python.
_BINARY = {".h5", ".hdf", ".hdf5", ".nc", ".parquet", ".feather", ".arrow", ".duckdb", ".mat"}
_BINARY |= {".shp", ".gpkg", ".geojson", ".tif", ".tiff", ".pt", ".onnx", ".safetensors"}
_QUOTED = re.compile(r"""["']([^"'\n]+)["']""")
_MOST_SCRIPT_BYTES = 2**18
_MOST_NAMED = 200
_WRITE_UPS = {".ipynb", ".md", ".html", ".pdf", ".tex", ".docx", ".log", ".DS_Store"}
_CALIBRATES = re.compile(rb"^(?:(?:from|import) fitscape\b|def moments\()", re.MULTILINE)


class Inputs:
    """Made before the model is imported, and told of what its workers notice.

    Where Python can see all that the model does, its inputs are what it has read, and the files
    that its text names. Where it cannot, so is every file that was in its folder.

    Attributes:
        hidden: what the model does that Python cannot see into, such as "starts other processes".
        outside: a file outside its folder that it writes, and that two simulations might share.
        rewritten: a file that it has read and then changed.
        online: whether it uses the network.
        sought: the files in its folder whose names an f-string of its own could build. Python
            does not tell when a model only asks whether one exists.
        readers: whether it uses a library that reads files without telling Python.
    """

    def __init__(
        self, path: Path, sources: Mapping[str, str], scripts: Sequence[Path] = ()
    ) -> None:
        """Take the text of its Python files, or a program's `scripts` in any language."""
        self.hidden = self.outside = self.rewritten = ""
        self.online = self.readers = False
        self._folder, self._sources = path.parent, {str(path), *sources}
        self._literals = {each for text in sources.values() for each in _file_names(text)}
        self._patterns = {each for text in sources.values() for each in _built_names(text)}
        self._scripts = scripts
        self._lock = threading.RLock()
        self._outputs: set[str] = set()  # paths
        self._read: Stamps = {}
        self._installed: Stamps = {}
        self._looked = 0.0
        self._look_around()

    @property
    def crowded(self) -> bool:
        """Whether it may read any file in its folder, and there are too many to watch."""
        return bool(self.hidden) and self._too_many

    @property
    def unseen(self) -> bool:
        """Whether it may have inputs that are not known."""
        return bool(self.hidden or self.readers)

    def own_files(self) -> list[str]:
        """The files that it has read so far, but for libraries' and its own outputs."""
        return sorted(name for name in self.stamps() if name.startswith(FILE))

    def contents(self, among: Collection[str], more: Sequence[Path]) -> str:
        """Stamp what some of its inputs, and `more` files, hold now; "" if there are none."""
        found = {(file.name, stamp(f"{FILE}:{file}")) for file in more}
        for name in self.stamps(nearby=False).keys() & among:
            kind, _, place = name.partition(":")
            if kind in (FILE, NEARBY, VARIABLE):
                found.add(
                    (Path(place).name, stamp(name if kind == VARIABLE else f"{FILE}:{place}"))
                )
        held = sorted(each for each in found if each[1] not in (ABSENT, digest(None)))
        return digest(held) if held else ""

    def adopt(self, stamps: Mapping[str, str]) -> None:
        """Take on inputs that another process found, and that are still as it found them."""
        with self._lock:
            for name in stamps.keys() - self._read.keys():
                if name.startswith((FILE, FOLDER, VARIABLE)):
                    self._read[name] = stamps[name]

    def note(self, news: Mapping[str, Any]) -> None:
        """Take in a worker's news."""
        with self._lock:
            for name, then in news.get("read", {}).items():
                # A worker's variables are Fitscape's, but for a few that it or the model sets.
                if name.startswith(VARIABLE):
                    then = digest(self._variables.get(name.partition(":")[2]))
                if self._read.setdefault(name, then) != then:
                    self._read[name] = "two versions"
                self._installed.pop(name, None)
            self._outputs.update(news.get("written", ()))
            for key in ("hidden", "outside", "rewritten", "online", "readers"):
                setattr(self, key, getattr(self, key) or news.get(key, getattr(self, key)))

    @contextlib.contextmanager
    def learning_outputs(self) -> Iterator[None]:
        """Around the repeat of a trial: a file that changes again is the model's own output.

        A user's edit is not mistaken for that, unless there was one during the trial too.
        """
        with self._lock:
            first = self._nearby | self._named
            read = [n.partition(":") for n in self._read if n.startswith((FILE, NEARBY))]
        before = {name: stamp(name) for name in [*first, *(f"{NEARBY}:{n[2]}" for n in read)]}
        yield
        again = [n for n, then in before.items() if first.get(n) != then != stamp(n)]
        with self._lock:
            if found := {name.partition(":")[2] for name in again} - self._outputs:
                self._outputs |= found
                self.hidden = self.hidden or "writes files from compiled code"

    def stamps(self, nearby: bool = True) -> Stamps:
        """Each input, as it was when first reached for; and those `nearby` that may be inputs."""
        with self._lock:
            known = self._named | (self._nearby if nearby and self.hidden else {}) | self._read
            if not self._outputs:
                return known
            return {n: s for n, s in known.items() if n.partition(":")[2] not in self._outputs}

    def changed(self, stamps: Mapping[str, str] | None = None, nearby: bool = True) -> str:
        """Name one of its inputs, or of these, that is no longer as it was; or return ""."""
        with self._lock:
            if time.monotonic() - self._looked > _INSTALLED_SECONDS:
                self._installed, self._looked = {}, time.monotonic()
            installed = self._installed
        for name, then in (self.stamps(nearby) if stamps is None else stamps).items():
            if (now := installed.get(name)) is None:
                now = stamp(name)
                if name.startswith(INSTALLED):
                    installed[name] = now
            if now != then:
                return name.partition(":")[2]
        return ""

    def renew(self) -> None:
        """Take everything as it is now. No worker may still hold what it has read before."""
        with self._lock:
            self._look_around()
            self._read, self._installed = {name: stamp(name) for name in self._read}, {}

    def _look_around(self) -> None:
        self._variables = dict(os.environ)
        watch = folders.watch_of(self._folder)
        listed = list(islice(walk(str(self._folder), watch["ours"]), folders.MOST_FILES + 1))
        self._too_many = len(listed) > folders.MOST_FILES
        files = [
            self._folder / name
            for name, status in listed
            if not status.st_ino or status.st_ino not in watch["logs"]
        ]
        self.sought = sorted(f for f in files if any(fnmatch(f.name, p) for p in self._patterns))
        names = {Path(each).name for each in self._literals}
        endings = {each[each.rfind(".") :] for each in self._literals} & _BINARY
        named = [file for file in files if file.name in names or file.suffix in endings]
        named += [Path(os.path.normpath(self._folder / each)) for each in self._literals]
        self._named = self._stamped(named + _named_by(self._scripts, self._folder))
        self._nearby = self._stamped([file for file in files if not _is_about_it(file)])
        # Another Python that it starts may have the same packages, whose versions show here.
        packages = f"{FOLDER}:{sysconfig.get_path('purelib')}"
        self._nearby[packages] = stamp(packages)

    def _stamped(self, files: list[Path]) -> Stamps:
        names = [f"{NEARBY}:{file}" for file in files if str(file) not in self._sources]
        return {name: stamp(name) for name in names}


def _is_about_it(file: Path) -> bool:
    """Whether a file is a write-up, or code that calibrates or measures: none is an input."""
    if file.suffix == ".py":
        with contextlib.suppress(OSError):
            return file.is_file() and _CALIBRATES.search(file.read_bytes()) is not None
    return (file.suffix or file.name) in _WRITE_UPS


def _named_by(scripts: Sequence[Path], folder: Path) -> list[Path]:
    """Some scripts, the files that they name in quotes, and so on, wherever those lie."""
    found = list(scripts)
    for script in found:
        with contextlib.suppress(OSError, ValueError):
            if script.stat().st_size > _MOST_SCRIPT_BYTES or len(found) > _MOST_NAMED:
                continue
            names = filter(_is_file_name, _QUOTED.findall(script.read_text("utf-8")))
            for name, root in product(dict.fromkeys(names), (folder, script.parent)):
                file = Path(os.path.normpath(root / name))
                if file not in found and os.path.isfile(file):  # noqa: PTH113
                    found.append(file)
    return found


def _is_file_name(text: str) -> bool:
    """Not one on a network, which is slow to look for."""
    return bool(_FILE_NAME.fullmatch(text)) and not text.startswith(("//", "\\\\"))


def _file_names(text: str) -> set[str]:
    """The strings in some Python that look like the names of files."""
    strings = (node.value for node in _nodes(text) if isinstance(node, ast.Constant))
    return {each for each in strings if isinstance(each, str) and _is_file_name(each)}


def _built_names(text: str) -> set[str]:
    """A pattern for each f-string that looks like the name of a file."""
    patterns = (
        "".join(glob.escape(str(p.value)) if isinstance(p, ast.Constant) else "*" for p in parts)
        for parts in (node.values for node in _nodes(text) if isinstance(node, ast.JoinedStr))
    )
    return {Path(each).name for each in patterns if _is_file_name(each.replace("*", "_"))}


def _nodes(text: str) -> list[ast.AST]:
    """All the parts of some Python, but for those that run only when it is a script."""
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return [
            node
            for statement in ast.parse(text.encode("latin-1")).body
            if not (isinstance(statement, ast.If) and "__main__" in ast.unparse(statement.test))
            for node in ast.walk(statement)
        ]
    return []
