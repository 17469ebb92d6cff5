// Every orm.xml and persistence.xml is read, or refused with the construct and its line. The Java classes are not in
// the corpus, so a mapping that is read is then started on empty classes, where any mistake must have a line too.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { convertPersistenceXml, loadXml } = require('../../../packages/metadata/src/index.ts');
const { createEntityManagerFactory, MetadataError } = require('../../../packages/runtime/src/index.ts');

// No file's own connection settings are ever used.
const OFFLINE = { ConnectionURL: 'sqlite::memory:', ConnectionUserName: null, ConnectionPassword: null, Log: 'none' };

/** The line that a message names, with what follows it. Throws unless the file has that line. */
function placed(file, message) {
  const [, line, rest] = /^:(\d+): (.*)$/s.exec(message.startsWith(file) ? message.slice(file.length) : '') ?? [];
  const text = fs.readFileSync(file, 'utf8').split(/\r\n?|\n/)[line - 1];
  if (text === undefined) throw new Error(`no line in: ${message}`);
  return { line, text, rest };
}

function describeRefusal(file, error) {
  if (!(error instanceof MetadataError)) throw error;
  const constructs = error.problems.map(({ message }) => {
    const { line, text, rest } = placed(file, message);
    const [construct, name] = /^[<"](?:\w+:)?([\w-]+)[>"]/.exec(rest) ?? [];
    if (!name || !text.includes(name)) throw new Error(`line ${line} lacks the construct of: ${rest}`);
    return `${construct} (${line})`;
  });
  return constructs.join(', ');
}

function emptyClasses({ references }, xml) {
  const methods = Array.from(xml.matchAll(/method-name="(\w+)"/g), ([, name]) => [name, () => undefined]);
  return [...new Set(references.map(({ name }) => name.split(/[.$]/).at(-1)))].map((name) => {
    const empty = { [name]: class {} }[name];
    Object.assign(empty.prototype, Object.fromEntries(methods));
    return empty;
  });
}

async function checkMapping(file) {
  const { readMappingDocument, readXmlFile } = loadXml();
  const xml = readXmlFile(file);
  const entities = emptyClasses(readMappingDocument(xml, file), xml);
  try {
    const properties = { ...OFFLINE, MappingDefaults: 'jpa' };
    await (await createEntityManagerFactory({ entities, mappingFiles: [file], properties })).close();
  } catch (error) {
    if (!(error instanceof MetadataError)) throw new Error(`start-up: ${error.message}`, { cause: error });
    for (const { message } of error.problems) placed(file, message);
  }
}

async function checkUnits(file, tally) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'perdure-corpus-'));
  try {
    const { json, units, notes } = convertPersistenceXml(file, { outDir: folder, entities: [] });
    for (const { place, message } of notes) placed(file, `${place}: ${message}`);
    const persistenceUnits = JSON.parse(json).persistenceUnits.map((unit) => ({ ...unit, mappingFiles: [] }));
    const ConfigFile = path.join(folder, 'persistence.json');
    fs.writeFileSync(ConfigFile, JSON.stringify({ persistenceUnits }));
    for (const unit of units) await (await createEntityManagerFactory(unit, { ...OFFLINE, ConfigFile })).close();
    tally.units += units.length;
    tally.notes += notes.length;
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

module.exports = async (corpus) => {
  const result = { total: 0, failures: [] };
  const tally = { units: 0, notes: 0 };
  for (const [kind, check] of Object.entries({ orm: checkMapping, persistence: checkUnits })) {
    const folder = path.join(corpus, 'xml', kind);
    const refused = [];
    let read = 0;
    for (const name of fs.readdirSync(folder).sort()) {
      const file = path.join(folder, name);
      result.total++;
      await check(file, tally)
        .then(
          () => read++,
          (error) => refused.push(`${name}: ${describeRefusal(file, error)}`),
        )
        .catch((error) => result.failures.push(`${name}: ${error.message}`));
    }
    console.log(`xml/${kind}: ${read} read, ${refused.length} refused`);
    for (const line of refused) console.log(`  ${line}`);
  }
  console.log(`xml/persistence: ${tally.units} units converted and opened, with ${tally.notes} notes`);
  return result;
};
