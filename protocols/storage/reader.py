"""Opening a finished result."""

from pathlib import Path
from typing import Any

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import checkpoints, files, manifest
from reverbnet.protocols.storage.arrays import StoredArray
from reverbnet.protocols.storage.temporary import TemporaryFolder


class Stored:
    """A finished result whose every file has been checked. Other files in its folder, such as figures, are ignored."""

    def __init__(self, path: files.PathLike, *, verify: bool = True, temporary: TemporaryFolder | None = None) -> None:
        self._path = files.as_path("result", path)
        self._temporary = temporary
        try:
            self._manifest = manifest.read(self.path)
            if not self._manifest["finished"]:
                raise StoreError(_unfinished(self.path, self._manifest))
            if verify:
                self._verify()
        except files.Damage as damage:
            raise damaged(self.path, damage) from None
        except OSError as error:
            raise StoreError(f"cannot read {self.path}: {error.strerror}") from None
        self.kind: str = self._manifest["kind"]
        self.parameters: dict[str, Any] = self._manifest["parameters"]
        self.seed: int = self._manifest["seed"]
        self.versions: dict[str, str] = self._manifest["versions"]
        self.summary: dict[str, Any] = self._manifest["summary"]

    @property
    def path(self) -> Path:
        return self._temporary.path if self._temporary else self._path

    @property
    def names(self) -> list[str]:
        return list(self._manifest["arrays"])

    def array(self, name: str) -> StoredArray:
        description = self._manifest["arrays"][name]
        return StoredArray.described(self.path / files.ARRAYS / name, description, temporary=self._temporary)

    def _verify(self) -> None:
        for name, checksum in self._manifest["files"].items():
            if files.checksum(files.read(self.path / name)) != checksum:
                raise files.Damage(self.path / name, "is truncated or altered")
        for name in self.names:
            self.array(name).shards.verify()


class StoredResult:
    """What every protocol's result has. Pickled, it refers to its folder or, if that is temporary, takes it along."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self.path: Path = stored.path
        self.seed: int = stored.seed
        self.parameters: dict[str, Any] = stored.parameters

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, path=state["_stored"].path)


def damaged(folder: Path, damage: files.Damage) -> StoreError:
    return StoreError(
        f"{folder} is damaged: {damage.within(folder)}. Restore it from a copy, or run again into an empty folder"
    )


def _unfinished(folder: Path, begun: manifest.Manifest) -> str:
    furthest = next(iter(checkpoints.saved(folder)), checkpoints.Checkpoint())
    if not furthest.chunks:
        missing = "all of its chunks are"
    elif furthest.total is None:
        missing = f"all chunks after the first {furthest.chunks:,} are"
    elif furthest.chunks < furthest.total:
        missing = f"the last {furthest.total - furthest.chunks:,} of its {furthest.total:,} chunks are"
    else:
        missing = "its summary and final checks are"
    return (
        f"{folder} is an unfinished {begun['kind']} result: {missing} missing. "
        "Unless it is still running, run the same command again to resume it"
    )
