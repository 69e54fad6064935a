"""Where each third-party file comes from, and the SHA-256 that it must have."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Dataset:
    title: str
    url: str
    sha256: str  # of the download
    files: Mapping[str, str]  # path in the data folder → SHA-256 of what is kept from the download


RIVALS_FILE = "published/rivals_cec2017.csv"

DATASETS = {
    "cec2017": Dataset(
        title="the official CEC 2017 data",
        url="https://raw.githubusercontent.com/P-N-Suganthan/CEC2017/"
        "a8426383a5afd171ca0474d02c9eb030518e0344/CEC2017%20Matlab-Sept-2024.zip",
        sha256="5188e0c57a221bec82c7326b0e22cf1524c997e59d5291a04ff309c9f609d8dd",
        files={
            "cec2017/Function1.mat": "c05a340a2fe7ad81d05cd9777bf085c45c6e93b0ae5d1ab59742877bd077e9f0",
            "cec2017/Function2.mat": "3fde5c5db4356359bee0209fd61cce4a663ff0649926b554465ba4f90d312942",
            "cec2017/Function3.mat": "e10a2a8b1b140a78e7f60112f8de00432109cf6e78d4846f9eea7201646164df",
            "cec2017/Function4.mat": "8c9d897326b7a95afadb789f3cb3088e404ef235b4bbf1153619a5a75a3b9fd4",
            "cec2017/Function5.mat": "a6ba592619891989bcff7aa9efb61f668abe4ceb70e227841125c7046e9352c7",
            "cec2017/Function6.mat": "2960946521ff61660810903a8ef8b22ddafbfb6f055442fff519cb0cca73c151",
            "cec2017/Function7.mat": "978cfaf8ab1cab51bb2add3181f9fad006effabfc7a40d7741d8c549231c3761",
            "cec2017/Function8.mat": "068ae05b8a8da1669c97cad5317e9ca5d413eb2bf616f6a02e5ce7f14edbfb7d",
            "cec2017/Function9.mat": "2c7a9224da1974fcbb89a5d81a7f52f467c8f30e8e68cf5c6b5e531929949553",
            "cec2017/Function10.mat": "72a9a7f64f39cb8ad1380bf92dbd298bce0b83e1cc09f09f374810942f77e620",
            "cec2017/Function11.mat": "52bffcb882ef316fc951e346ab9ad16f18e9bbf896adc63fbbb6dd61a293b945",
            "cec2017/ShiftAndRotation.mat": "3fde5c5db4356359bee0209fd61cce4a663ff0649926b554465ba4f90d312942",
        },
    ),
    "published": Dataset(
        title="the rivals' published results",
        url="https://raw.githubusercontent.com/burningxt/HECO-DE-NewVersion/"
        "0106eb890a69a46de064a7c1c60699403495d8e6/HECO-DE-CEC2017/result_analysis/eq/rank_folders.py",
        sha256="55f70b342c519df46722c41c6c4c2a955cfe51a90c9c4829f7ec726ff8843063",
        files={RIVALS_FILE: "e3ca8c7c7dc5866c19255efe146923266ee7d11982468cc5b593bb2913ef6db0"},
    ),
}
