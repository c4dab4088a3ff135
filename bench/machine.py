"""Describe where and with what a comparison ran."""

import os
import platform
import re
import subprocess
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from bench.worker import python_for


def describe(packages: Mapping[str, str | None]) -> str:
    """`packages` maps each distribution to the environment that holds it."""
    software = [platform.system(), f"Python {platform.python_version()}"]
    software += [f"{name} {_version(name, where)}" for name, where in packages.items()]
    return f"Run on {date.today()}: {_processor()}, {os.cpu_count()} cores; {', '.join(software)}."


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    model = re.search(r"^model name\s*: (.+)", text, re.MULTILINE)
    words = [model[1] if model else platform.machine()]
    words += [name for flag, name in (("avx2", "AVX2"), ("avx512f", "AVX-512")) if flag in text]
    if "hypervisor" in text:
        words.append("virtual machine")
    return ", ".join(words)


def _version(package: str, environment: str | None) -> str:
    program = f"from importlib.metadata import version; print(version({package!r}))"
    return subprocess.check_output([python_for(environment), "-c", program], text=True).strip()
