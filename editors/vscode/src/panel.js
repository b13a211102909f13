// The panel beside the text, which follows the cursor. panel/game.js draws it.
const vscode = require("vscode");

const DELAY = 80; // the milliseconds for which the cursor must rest
const SLOW = 400; // after these, the panel says that it is waiting

class GamePanel {
  constructor(context, language, client) {
    this.context = context;
    this.client = client;
    const follow = (editor) => {
      if (editor?.document.languageId !== language || /\.o?cvl$/i.test(editor.document.uri.path)) return;
      const first = !this.editor;
      this.editor = editor;
      if (first && vscode.workspace.getConfiguration("cvrepl").get("openPanel")) this.open();
      this.refresh();
    };
    context.subscriptions.push(
      vscode.window.onDidChangeActiveTextEditor(follow),
      vscode.window.onDidChangeTextEditorSelection((event) => follow(event.textEditor)),
      vscode.workspace.onDidCloseTextDocument((document) => document === this.editor?.document && this.refresh()),
    );
    follow(vscode.window.activeTextEditor);
  }

  open() {
    if (this.view) return this.view.reveal(undefined, true);
    const folder = vscode.Uri.joinPath(this.context.extensionUri, "panel");
    const beside = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const options = { enableScripts: true, enableFindWidget: true, localResourceRoots: [folder] };
    this.view = vscode.window.createWebviewPanel("cvrepl.game", "Game", beside, options);
    const webview = this.view.webview;
    const file = (name) => webview.asWebviewUri(vscode.Uri.joinPath(folder, name));
    webview.html = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy"
        content="default-src 'none'; style-src ${webview.cspSource}; script-src ${webview.cspSource}">
      <link rel="stylesheet" href="${file("game.css")}"></head>
      <body><header></header><main></main><script src="${file("game.js")}"></script></body></html>`;
    webview.onDidReceiveMessage((message) => (message.occurrence ? this.insert(message.occurrence) : this.refresh()));
    this.view.onDidDispose(() => (this.view = undefined));
  }

  /** A new text, or the end of a proof, may change the game though the cursor has not moved. */
  onStatus(status) {
    const key = `${status.version} ${status.state}`;
    if (status.uri === this.editor?.document.uri.toString() && key !== this.status) {
      this.status = key;
      this.refresh();
    }
  }

  refresh() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.ask(), DELAY);
  }

  cursor() {
    const position = this.client().code2ProtocolConverter.asPosition(this.editor.selection.active);
    return { textDocument: { uri: this.editor.document.uri.toString() }, position };
  }

  async ask() {
    this.request?.cancel();
    this.shown = undefined;
    if (!this.view) return;
    const post = (message) => this.view?.webview.postMessage(message);
    if (!this.editor || this.editor.document.isClosed) return post({ notice: "Open a model to see its games." });
    if (!this.client()?.isRunning()) return post({ notice: "The cvrepl server is not running." });
    const request = (this.request = new vscode.CancellationTokenSource());
    const slow = setTimeout(() => request.token.isCancellationRequested || post({ waiting: true }), SLOW);
    const cursor = this.cursor();
    try {
      const game = await this.client().sendRequest("cvrepl/game", cursor, request.token);
      if (request.token.isCancellationRequested) return;
      this.shown = game && { cursor, game };
      post(game ? { game } : { notice: "There is no game yet: the model has an error." });
    } catch (error) {
      if (!request.token.isCancellationRequested) post({ notice: error.message });
    } finally {
      clearTimeout(slow);
    }
  }

  /** Outside the script a designator would only damage the model, so it goes to the clipboard. */
  async insert(occurrence) {
    if (!this.shown) return;
    const { cursor, game } = this.shown;
    const { document, selection, viewColumn } = this.editor;
    const designator = await this.client().sendRequest("cvrepl/designator", { ...cursor, occurrence });
    if (!designator) return;
    if (!game.inScript) {
      await vscode.env.clipboard.writeText(designator);
      return vscode.window.showInformationMessage(`Copied ${designator}. With the cursor in a proof block, a click inserts it.`);
    }
    const before = document.lineAt(selection.start.line).text.slice(0, selection.start.character);
    const editor = await vscode.window.showTextDocument(document, viewColumn);
    const text = (/[^\s(]$/.test(before) ? " " : "") + designator;
    await editor.insertSnippet(new vscode.SnippetString().appendText(text), selection);
  }
}

module.exports = { GamePanel };
