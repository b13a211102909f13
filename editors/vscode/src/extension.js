// Starts the language server, and shows how far its proofs have got.
const fs = require("fs");
const os = require("os");
const path = require("path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { act } = require("./actions");
const { GamePanel } = require("./panel");

const LANGUAGE = "cryptoverif";
let client;

/** The first of these that exists: the setting, a virtual environment, the PATH, pip's folder for the user. */
function program() {
  const name = process.platform === "win32" ? "cvrepl.exe" : "cvrepl";
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const given = vscode.workspace.getConfiguration("cvrepl").get("path").replace(/^~(?=[/\\])/, os.homedir());
  const onPath = (file) => (process.env.PATH ?? "").split(path.delimiter).filter(path.isAbsolute).map((dir) => path.join(dir, file));
  const trusted = vscode.workspace.isTrusted ? folders : [];
  const environments = [...trusted.map((dir) => path.join(dir, ".venv")), process.env.VIRTUAL_ENV].filter(Boolean);
  const inside = (dir) => ["bin", "Scripts"].map((bin) => path.join(dir, bin, name));
  const candidates = given
    ? [path.resolve(trusted[0] ?? "/", given), ...onPath(given)]
    : [...environments.flatMap(inside), ...onPath(name), ...inside(path.join(os.homedir(), ".local"))];
  return candidates.find((file) => fs.existsSync(file) && fs.statSync(file).isFile());
}

/** The status bar, and a mark on the command that is running. */
class Progress {
  constructor(context) {
    this.statuses = new Map();
    this.bar = vscode.window.createStatusBarItem("cvrepl", vscode.StatusBarAlignment.Left);
    this.bar.command = "cvrepl.showGame";
    this.mark = vscode.window.createTextEditorDecorationType({
      backgroundColor: new vscode.ThemeColor("editor.rangeHighlightBackground"),
      overviewRulerColor: new vscode.ThemeColor("progressBar.background"),
      isWholeLine: true,
    });
    context.subscriptions.push(this.bar, this.mark, vscode.window.onDidChangeActiveTextEditor(() => this.show()));
  }

  update(status) {
    this.statuses.set(status.uri, status);
    this.show();
  }

  show() {
    for (const editor of vscode.window.visibleTextEditors) {
      const range = this.statuses.get(editor.document.uri.toString())?.range;
      editor.setDecorations(this.mark, range ? [client.protocol2CodeConverter.asRange(range)] : []);
    }
    const editor = vscode.window.activeTextEditor;
    const status = editor && this.statuses.get(editor.document.uri.toString());
    if (status?.state === "done") {
      const icon = status.queries && status.proved === status.queries ? "pass" : "warning";
      this.bar.text = status.queries ? `$(${icon}) ${status.proved} of ${status.queries} proved` : "No query";
      this.bar.show();
    } else if (editor) {
      this.bar.hide();
    }
  }
}

async function start(progress, panel, watcher) {
  const old = client;
  client = undefined;
  await old?.dispose().catch(() => {});
  const command = program();
  if (!command) {
    const message = "The program cvrepl was not found. Install it with pip, or say where it is.";
    if (await vscode.window.showErrorMessage(message, "Give its path")) {
      const prompt = "The path of the program, as `which cvrepl` prints it";
      const given = await vscode.window.showInputBox({ prompt, ignoreFocusOut: true });
      if (given) await vscode.workspace.getConfiguration("cvrepl").update("path", given.trim(), true);
    }
    return;
  }
  client = new LanguageClient("cvrepl", "cvrepl", { command, args: ["lsp"] }, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: LANGUAGE })),
    initializationOptions: () => vscode.workspace.getConfiguration("cvrepl"),
    synchronize: { configurationSection: "cvrepl", fileEvents: watcher },
    middleware: { executeCommand: (name, given) => act(client, name, given, panel.editor) },
  });
  client.onNotification("cvrepl/status", (status) => {
    progress.update(status);
    panel.onStatus(status);
  });
  await client.start();
  panel.refresh();
}

function activate(context) {
  const progress = new Progress(context);
  const panel = new GamePanel(context, LANGUAGE, () => client);
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.{cv,ocv,pcv,cvl,ocvl,m4}");
  const restart = () => start(progress, panel, watcher);
  context.subscriptions.push(
    watcher,
    vscode.commands.registerCommand("cvrepl.showGame", () => panel.open()),
    vscode.commands.registerCommand("cvrepl.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("cvrepl.path") && restart()),
  );
  restart();
}

module.exports = { activate, deactivate: () => client?.dispose() };
