const ts = require('typescript');

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/**
 * Lists what a declaration file exports, sorted and without comments or private members. The types that those
 * exports mention follow, because a change to one of them reaches users too.
 */
function apiReport(program, file) {
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const statementsOf = (symbol) => (symbol.declarations ?? []).flatMap((node) => ownStatement(program, node) ?? []);
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  const reached = new Set(exported.map(resolve));
  const mentioned = [];
  const visit = (node) => {
    const found = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    const symbol = found && resolve(found);
    if (symbol && !reached.has(symbol) && statementsOf(symbol).length > 0) {
      reached.add(symbol);
      mentioned.push(symbol);
    }
    ts.forEachChild(node, visit);
  };
  // A Set's iterator also yields what is added while it runs.
  for (const symbol of reached) statementsOf(symbol).forEach(visit);

  const section = (symbols, note) =>
    symbols
      .map((symbol) => [`// ${symbol.name}${note(symbol)}`, ...statementsOf(resolve(symbol)).map(print)].join('\n'))
      .sort();
  const typeOnly = (symbol) => (symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration) ? ' (type)' : '');
  return [...section(exported, typeOnly), ...section(mentioned, () => ' (mentioned, not exported)')].join('\n\n');
}

/** The top-level statement of one of our files that makes a declaration. */
function ownStatement(program, declaration) {
  const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  const file = statement.parent;
  return file &&
    ts.isSourceFile(file) &&
    !file.fileName.includes('/node_modules/') &&
    !program.isSourceFileDefaultLibrary(file)
    ? statement
    : undefined;
}

function print(statement) {
  return printer
    .printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile())
    .replace(/^\s+(?:private (?!constructor)|#private).*\n/gm, '')
    .replace(/^(?:export )?(?:declare )?/, '');
}

module.exports = { apiReport };
