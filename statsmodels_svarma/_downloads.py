"""The files of published data: their addresses, and a cache of checked copies."""

import os
import warnings
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from tqdm import TqdmWarning

Folder = str | os.PathLike[str] | None


class Source(NamedTuple):
    """A file at one commit of its repository, so that it cannot change."""

    url: str
    sha256: str


_GITHUB = "https://raw.githubusercontent.com"
SOURCES = {
    "bqdata.csv": Source(
        f"{_GITHUB}/bfunovits/svarmawhf/"
        "b2c694e82437bd83be53799a46570cabff700c70/local_data/g_gmr_bq/bqdata.csv",
        "744e72eb77459e27971b3e29d0659162a26cd606e36d0a1e0969be820898aa4e",
    ),
    "gk2015.csv": Source(
        f"{_GITHUB}/mikkelpm/svma_iv/"
        "c8a8d15dff4a6f7244824d56d2015bb76087a521/applications/gk/gk2015.csv",
        "fd4880a0c350e4f78fc827d723909b63ee7d6e025b3e6e4a91d266efdc45fc15",
    ),
    "OilDataM.mat": Source(
        f"{_GITHUB}/dkaenzig/replicationOilSupplyNews/"
        "b57b85bd3134bee7c0b880138aba03adcb648519/data/OilDataM.mat",
        "7a6acbc4ecacb5de6db27bb7756f9b744e4d9f72bf62d4cc28c32b1881e653a7",
    ),
    "OilSurprisesMLog.mat": Source(
        f"{_GITHUB}/dkaenzig/replicationOilSupplyNews/"
        "b57b85bd3134bee7c0b880138aba03adcb648519/data/OilSurprisesMLog.mat",
        "2c6be0c966bb3b5e540c1e579a184a87193090b64d472208fa1a92356f045668",
    ),
    "kilian2009AER.rda": Source(
        f"{_GITHUB}/richryan/kilianr/"
        "05f76bae963e5fd2b76a509d440aaea7e5c31b67/data/kilian2009AER.rda",
        "98dfb1dfa2d8b8018df0323d4e1addec0d5603fc3f1356abdddfd70462322b23",
    ),
    "optimism.rda": Source(
        f"{_GITHUB}/bsvars/bsvarSIGNs/"
        "b48e145e33f37fc7bb2421bfbf4ae3e0fbda9767/data/optimism.rda",
        "cad10bc0b7badf52f42d44306b7d38b7896e4f9729df8ea88ee9006868c3e277",
    ),
}


def extra(name: str) -> ModuleType:
    """Import a package of the extra "data"."""
    try:
        # In a notebook pooch asks for widgets, for a progress bar that we do not use.
        with warnings.catch_warnings(action="ignore", category=TqdmWarning):
            return import_module(name)
    except ImportError as error:
        raise ImportError(
            f'These data need {name}, from the extra "data": '
            "pip install pooch rdata h5py."
        ) from error


def cached(name: str, data_home: Folder) -> Path:
    """Return the path of a file, which is downloaded unless the folder has it."""
    pooch, source = extra("pooch"), SOURCES[name]
    if data_home is None:
        data_home = os.getenv("SVARMA_DATA") or pooch.os_cache("statsmodels_svarma")
    path = Path(data_home).expanduser().resolve() / name
    # pooch would overwrite the file, which may be the user's own.
    if path.exists() and pooch.file_hash(path) != source.sha256:
        raise OSError(
            f"{path} is not the published file: its checksum differs. A spreadsheet or "
            "an editor may have saved it again. Move it away and repeat the call, or "
            f"replace it by an unchanged copy of {source.url}"
        )
    try:
        pooch.retrieve(source.url, source.sha256, name, path.parent)
    except (OSError, ValueError) as error:  # a wrong checksum is a ValueError
        raise OSError(
            f"Could not download {name}. Get it on any computer from {source.url} , "
            f"put it unchanged at {path} and repeat the call. data_home= chooses "
            f"another folder. The cause: {error}"
        ) from error
    return path
