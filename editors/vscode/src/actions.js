// The server's commands, with VS Code's own means of showing what they give.
const vscode = require("vscode");

const DOING = {
  "cvrepl.search": "Searching for a proof",
  "cvrepl.hint": "Trying the next steps",
  "cvrepl.attack": "Looking for an attack",
  "cvrepl.page": "Making the page",
};

async function apply(client, edit) {
  await vscode.workspace.applyEdit(await client.protocol2CodeConverter.asWorkspaceEdit(edit));
}

let results;

function showText(text) {
  results ??= vscode.window.createOutputChannel("cvrepl results");
  results.replace(text);
  results.show(true);
}

async function present(client, name, result, document) {
  if (result.html) {
    const title = `Proof of ${document.uri.path.split("/").pop()}`;
    const options = { enableScripts: true, enableFindWidget: true, localResourceRoots: [] };
    vscode.window.createWebviewPanel("cvrepl.page", title, vscode.ViewColumn.Beside, options).webview.html = result.html;
  } else if (result.choices?.length) {
    const version = document.version;
    const items = result.choices.map((choice) => ({ label: choice.command, detail: choice.note, edit: choice.edit }));
    const chosen = await vscode.window.showQuickPick(items, { placeHolder: "The steps that apply here" });
    if (chosen && document.version === version) await apply(client, chosen.edit);
  } else {
    if (result.edit) await apply(client, result.edit);
    const more = result.text && result.text !== result.message ? [name === "cvrepl.attack" ? "Show the calls" : "Details"] : [];
    vscode.window.showInformationMessage(result.message, ...more).then((asked) => asked && showText(result.text));
  }
}

/** `given` are the arguments of a lens or a code action. From a menu, the action is at the cursor of `editor`. */
async function act(client, name, given, editor) {
  const placed = typeof given[0] === "string";
  const document = placed ? vscode.workspace.textDocuments.find((one) => one.uri.toString() === given[0]) : editor?.document;
  if (!document) return vscode.window.showInformationMessage("Open a model first.");
  const where = placed ? given : [document.uri.toString(), client.code2ProtocolConverter.asPosition(editor.selection.active)];
  const options = { location: vscode.ProgressLocation.Notification, title: DOING[name], cancellable: true };
  const result = await vscode.window.withProgress(options, async (_, token) => {
    try {
      return await client.sendRequest("workspace/executeCommand", { command: name, arguments: [...where, { quiet: true }] }, token);
    } catch (error) {
      if (!token.isCancellationRequested) vscode.window.showWarningMessage(error.message);
    }
  });
  if (result) await present(client, name, result, document);
}

module.exports = { act };
