"""Finding a PhysioNet record: in the user's folder, in the cache, or by download."""

import os
import posixpath
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen

from .._core.validation import check_flag

_RELEASE = "1.0.0"  # of both databases
_PATIENCE = 5.0  # s


def find_record(
    database: str, record: str, extensions: tuple[str, ...], download: bool | None
) -> Path:
    """The path, less its extension, of a record whose files are all there."""
    allowed = _may_download(download)
    files = [f"{record}.{extension}" for extension in extensions]
    cache = _cache_folder() / database
    own = os.environ.get("SKWAVELET_DATA")
    for folder in [Path(own).expanduser() / database, cache] if own else [cache]:
        if all((folder / name).is_file() for name in files):
            return folder / record
    advice = (
        f"Fetch {', '.join(files)} from PhysioNet's {database} into a folder called {database} "
        "and set SKWAVELET_DATA to its parent, or use the simulators of skwavelet.datasets."
    )
    if not allowed:
        raise FileNotFoundError(
            f"{database}/{record} is neither in SKWAVELET_DATA nor in the cache, and downloads "
            f"are switched off. {advice}"
        )
    try:
        _download(database, record, files, cache)
    except (OSError, HTTPException) as error:
        raise ConnectionError(
            f"Could not download {database}/{record}: {error}. {advice}"
        ) from error
    return cache / record


def _may_download(download: bool | None) -> bool:
    if download is not None:
        return check_flag("download", download)
    return os.environ.get("SKWAVELET_DOWNLOAD", "1").lower() not in ("0", "false", "no", "off")


def _cache_folder() -> Path:
    if chosen := os.environ.get("SKWAVELET_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "skwavelet"


def _download(database: str, record: str, files: list[str], cache: Path) -> None:
    from wfdb.io import download

    source = posixpath.join(download.config.db_index_url, database, _RELEASE)
    # wfdb sets no time limit, and would wait for minutes behind a firewall that drops packets.
    urlopen(Request(f"{source}/{files[0]}", method="HEAD"), timeout=_PATIENCE).close()
    cache.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=cache) as staging:
        for name in files:
            download.dl_full_file(f"{source}/{name}", os.path.join(staging, name))
        _check_intact(Path(staging, record))
        for name in files:
            Path(staging, name).replace(cache / name)


def _check_intact(path: Path) -> None:
    """Keep a login page or a damaged file out of the cache."""
    import wfdb

    try:
        record = wfdb.rdrecord(str(path), physical=False)
        pairs = zip(record.calc_checksum(), record.checksum, strict=True)
        intact = all((found - stated) % 2**16 == 0 for found, stated in pairs)
    except Exception as error:  # wfdb raises errors of many kinds on what it cannot parse
        raise OSError("the server sent something that is not a WFDB record") from error
    if not intact:
        raise OSError("the samples do not match the header's checksum")
