import html.parser
import io
import os
import shutil
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
COMMAND = os.environ.get("DRIFTMIX_COMMAND", str(ROOT / "build" / "driftmix"))
os.environ["CUDA_VISIBLE_DEVICES"] = ""  # Tests compare bytes, so they must not depend on the machine's GPU.


def run(*words, status=0, **options):
    done = subprocess.run([COMMAND, *map(str, words)], capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, done.stderr
    return done


def table(*words, **options):
    return pd.read_csv(io.StringIO(run(*words, **options).stdout))


def real_data(name):
    if "DRIFTMIX_DATA" not in os.environ:
        pytest.skip("DRIFTMIX_DATA is not set")
    return Path(os.environ["DRIFTMIX_DATA"]) / name


def study_file(methods=("kde", "gamlss"), replicates=3, extra="", name="study.toml", sizes=(20,), dims=(1,)):
    Path(name).write_text(
        f"scenarios = ['paper']\nmethods = {list(methods)}\ndims = {list(dims)}\nsizes = {list(sizes)}\n"
        f"replicates = {replicates}\n{extra}"
    )
    return name


def start(*words):
    return subprocess.Popen([COMMAND, *words], stderr=subprocess.DEVNULL, start_new_session=True)


def errors(folder):
    return Path(folder, "errors.csv").read_bytes()


def scripts(**bodies):
    for name, body in bodies.items():
        Path(f"{name}.py").write_text(body)
    return "".join(f"[method.{name}]\nscript = '{name}.py'\n" for name in bodies)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stored_runs(folder):
    return len(list(Path(folder).glob("runs/*.json")))


class Rendered(html.parser.HTMLParser):
    """A page as Chromium has built it."""

    def __init__(self, path):
        super().__init__()
        browser = shutil.which("chromium") or shutil.which("google-chrome")
        if not browser:
            pytest.skip("Chromium is not installed")
        self.tags, self.text, self.sources = set(), "", []
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
        words = [browser, *flags, f"--user-data-dir={Path('profile').resolve()}", Path(path).resolve().as_uri()]
        self.feed(subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name == "src"]

    def handle_data(self, data):
        self.text += data
