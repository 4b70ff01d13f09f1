"""Every command in README.md and docs/ runs, and every link leads somewhere.

A page's `sh` blocks are one script, and its `python` blocks a second. Its `console` blocks cannot
run in a test, so their make targets, subcommands and options are only checked to exist. See
docs/development.md.
"""

import contextlib
import os
import re
import signal
import subprocess

from harness import ROOT, SANITIZED, TIMEOUT
from installed import InstalledCase, environment, numpy_python

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)
COMMAND = re.compile(r"(?:^|[\s/])(gpart|gengine) ([a-z]+)\b((?:\\\n|[^\n|;&#])*)", re.M)

# What a machine that is set up for MPI would not need: leave to run as root, without ssh.
MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_plm": "^rsh",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
}


def blocks(page, language):
    found = BLOCK.findall(page.read_text())
    return [text for name, kind, text in found if kind == language and not name]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Docs(InstalledCase):
    def run_page(self, page, prefix):
        for name, _, text in BLOCK.findall(page.read_text()):
            if name:
                self.write(f"{page.stem}/{name}", text)
        commands = blocks(page, "sh")
        if blocks(page, "python") and not SANITIZED:
            self.write(f"{page.stem}/.python", "\n".join(blocks(page, "python")))
            packages = f"{ROOT}/partition/python:{ROOT}/engine/python"
            python = f"{numpy_python()} -B -W error::UserWarning"
            commands.append(f"PYTHONPATH='{packages}' {python} .python")
        script = self.write(f"{page.stem}/.script", "\n".join(commands))
        log = script.with_name(".log")
        with log.open("wb") as output:
            shell = subprocess.Popen(
                ["bash", "-ex", "-o", "pipefail", script],
                cwd=script.parent,
                env={**os.environ, **environment(prefix), **MPI_SETTINGS},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            self.assertEqual(shell.wait(TIMEOUT), 0, log.read_text(errors="replace")[-2000:])
        finally:
            with contextlib.suppress(ProcessLookupError):  # A failed page may leave its daemon.
                os.killpg(shell.pid, signal.SIGTERM)

    def test_commands_run(self):
        prefix = self.install()
        pages = [page for page in PAGES if blocks(page, "sh") or blocks(page, "python")]
        # Only a program that is built with a sanitizer can link a library that is.
        pages = [page for page in pages if not (SANITIZED and page.name == "library.md")]
        self.assertTrue(pages)
        for page in pages:
            with self.subTest(page=page.name):
                self.run_page(page, prefix)

    def test_other_commands_exist(self):
        targets = self.make("help").stdout
        listing = self.gengine("list").stdout
        for page in PAGES:
            text = re.sub(r"#.*", "", "\n".join(blocks(page, "console")))
            with self.subTest(page=page.name):
                for target in re.findall(r"\bmake (?:-\S+ )*([a-z][a-z-]*)(?=\s)", text):
                    self.assertIn(f"  {target} ", targets)
                for program, command, rest in COMMAND.findall(text):
                    known = getattr(self, program)(command, "--help").stdout + listing
                    for option in re.findall(r"\s(--[a-z-]+)", rest):
                        self.assertIn(option, re.findall(r"--[a-z-]+", known), command)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text()))
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
                with self.subTest(page=page.name, link=f"{path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))
