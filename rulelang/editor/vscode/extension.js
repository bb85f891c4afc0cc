const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("rulelang").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "rules" }));
  client = new LanguageClient("rulelang", { command, args: ["lsp"] }, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
