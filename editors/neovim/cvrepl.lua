-- cvrepl in Neovim 0.11 or later. Copy this file to the folder `plugin` of your configuration.
local extensions = {}
for _, extension in ipairs({ "cv", "ocv", "pcv", "cvl", "ocvl", "cvlog" }) do
  extensions[extension] = "cryptoverif"
end
vim.filetype.add({ extension = extensions })

-- :CvGame shows the game before the command at the cursor, in a window beside the text.
local function show_game(client, source)
  client:request("cvrepl/game", vim.lsp.util.make_position_params(0, client.offset_encoding), function(failure, game)
    if not game then
      return vim.notify(failure and failure.message or "There is no game: the model has an error.")
    end
    local buffer = vim.fn.bufadd("cvrepl://game")
    vim.bo[buffer].buftype = "nofile"
    local text = "Open: " .. table.concat(game.queries, "; ") .. "\n\n" .. game.game
    vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text, "\n"))
    if vim.fn.bufwinid(buffer) == -1 then
      vim.api.nvim_open_win(buffer, false, { split = "right" })
    end
  end, source)
end

vim.lsp.config("cvrepl", {
  cmd = { "cvrepl", "lsp" },
  filetypes = { "cryptoverif" },
  root_markers = { ".git" },
  settings = { cvrepl = { libraries = {}, defines = {} } }, -- the flags -lib and -D
  on_attach = function(client, buffer)
    vim.bo[buffer].commentstring = "(* %s *)"
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    vim.api.nvim_buf_create_user_command(buffer, "CvGame", function() show_game(client, buffer) end, {})
  end,
})
vim.lsp.enable("cvrepl")
