"""The clients in editors/. Neovim runs for real; the others are checked against the server."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cvrepl.lsp.features.actions import TITLES
from cvrepl.lsp.settings import ClientSettings
from cvrepl.syntax.parse.grammar import keywords
from tests.lsp.client import PATIENCE
from tests.lsp.models import MODEL

EDITORS = Path(__file__).parents[2] / "editors"
SESSION = """
local function until_(wanted) assert(vim.wait(%d, wanted, 20)) end
local seen = {}
until_(function() return #vim.diagnostic.get(0) > 0 end)
local first = vim.diagnostic.get(0)[1]
seen.error = vim.api.nvim_buf_get_text(0, first.lnum, first.col, first.end_lnum, first.end_col, {})[1]
vim.api.nvim_buf_set_text(0, first.lnum, first.col, first.end_lnum, first.end_col, { "fresh" })
until_(function() return #vim.lsp.inlay_hint.get({ bufnr = 0 }) == 2 end)
seen.diagnostics = #vim.diagnostic.get(0)
seen.hint = vim.lsp.inlay_hint.get({ bufnr = 0 })[1].inlay_hint.label
vim.fn.search("crypto ind_cpa")
vim.cmd("CvGame")
until_(function() return #vim.api.nvim_list_wins() == 2 end)
seen.game = table.concat(vim.api.nvim_buf_get_lines(vim.fn.bufnr("cvrepl://game"), 0, -1, false), "\\n")
io.stdout:write(vim.json.encode(seen))
vim.cmd("qall!")
"""


@pytest.mark.skipif(not shutil.which("nvim"), reason="needs Neovim 0.11 or later")
def test_neovim(folder):
    (folder / "model.ocv").write_text(MODEL.replace("enc(pad(fresh)", "(* 😀é *) enc(pad(stale)"), encoding="utf-8")
    (folder / "session.lua").write_text(SESSION % (1000 * PATIENCE))
    homes = {f"XDG_{kind}_HOME": str(folder / "home") for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
    environment = {**os.environ, **homes, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["nvim", "--headless", "-u", EDITORS / "neovim" / "cvrepl.lua", "model.ocv"]
    command += ["-c", "autocmd VimEnter * ++nested luafile session.lua", "-c", "autocmd VimEnter * cquit"]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert (seen["error"], seen["diagnostics"]) == ("stale", 0)
    assert seen["hint"].startswith("Proved up to probability 2 * Penc(")
    assert seen["game"].startswith("Open: secrecy of fresh; ")
    assert "{1}Ostart() :=" in seen["game"]


def test_the_extension_offers_what_the_server_has():
    offered = json.loads((EDITORS / "vscode" / "package.json").read_text())["contributes"]
    assert TITLES.items() <= {one["command"]: one["title"] for one in offered["commands"]}.items()
    defaults = {name: one["default"] for name, one in offered["configuration"]["properties"].items()}
    assert ClientSettings(("kem",), "oracles", ("A",), 1).updated(defaults) == ClientSettings()


def test_the_extension_highlights_every_keyword():
    grammar = json.loads((EDITORS / "vscode" / "cryptoverif.tmLanguage.json").read_text())
    patterns = [
        one["match"] for one in grammar["patterns"] if one.get("name", "").startswith(("storage", "key", "supp"))
    ]
    for word in keywords(True) | keywords(False):
        assert any(re.fullmatch(pattern, word) for pattern in patterns), word
