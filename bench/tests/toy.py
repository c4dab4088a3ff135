"""A contender whose time, memory and answer the tests choose."""

import os
import random
import time

from bench.contender import UnavailableError


def prepare(seconds=0.0, megabytes=0, diary=None, unavailable=False):
    if unavailable:
        raise UnavailableError("no such device")

    def run(seed):
        print("chatter that must not be taken for a reply", flush=True)
        time.sleep(seconds)
        ballast = b"x" * (megabytes * 10**6)
        if diary:
            with open(diary, "a") as file:
                file.write(f"{os.environ['TOY_NAME']}{seed} ")
        return {"x": random.Random(seed).random(), "bytes": len(ballast)}

    return run
