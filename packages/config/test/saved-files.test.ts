import { loadUnit } from '@perdure/config';
import { failureOf, tempProject } from './temp-project';

const CLEAN = `{
  "persistenceUnits": [{
    "name": "shop",
    "properties": { "Schema": "café", "LockTimeout": 5 }
  }]
}`;

const load = (content: string | Buffer) =>
  loadUnit('shop', { ConfigFile: tempProject({ 'persistence.json': content }) });

describe('persistence.json as people save it', () => {
  it.each<[string, string | Buffer]>([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['UTF-16 LE', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['comments', `// ours\n${CLEAN.replace('"name"', '/* x */ "//": "a", "//": "b", "name"')}`],
    ['trailing commas', CLEAN.replace('5 }', '5, },').replace('}]', '},],')],
    ['other letter case', CLEAN.replace(/"\w+":/g, (key) => key.toUpperCase())],
    ['a number as a string', CLEAN.replace('5', '"5"')],
  ])('reads a file with %s', async (_, content) => {
    const { properties } = await load(content);
    expect([properties.getString('Schema'), properties.getInt('LockTimeout')]).toEqual(['café', 5]);
  });

  it.each<[string, string | Buffer, string]>([
    ['a legacy code page', Buffer.from(CLEAN, 'latin1'), 'persistence.json:4: this line is not valid UTF-8'],
    ['a missing comma', CLEAN.replace('"shop",', '"shop"'), 'persistence.json:4:5: not valid JSON: expected ","'],
    ['curly quotes', CLEAN.replace('"shop"', '“shop”'), ':3:13: not valid JSON: unexpected text'],
    ['a lone backslash', CLEAN.replace('café', 'C:\\data'), 'write a backslash as \\\\'],
    ['a repeated key', CLEAN.replace('"LockTimeout"', '"schema"'), ':4:39: "schema" is given twice'],
    ['a repeated unit', CLEAN.replace('[{', '[{ "name": "shop" }, {'), 'two persistence units are named "shop"'],
    ['a misspelt key', CLEAN.replace('properties', 'propertys'), 'Did you mean "properties"?'],
    ['a misspelt property', CLEAN.replace('Schema', 'Shema'), ':4:21: unknown property "Shema"'],
    ['no content', '// later', 'the file is empty'],
    ['an array at the top', '[]', 'must be an object'],
    ['endless nesting', '['.repeat(1e6), 'deeper than the limit of 32'],
    ['too many bytes', ' '.repeat(5e6), 'larger than the limit'],
  ])('names the cause in a file with %s', async (_, content, message) => {
    expect(await failureOf(() => load(content))).toContain(message);
  });

  it('keeps every digit of a long number', async () => {
    const { properties } = await load(CLEAN.replace('"café"', '12345678901234567891'));
    expect(properties.getString('Schema')).toBe('12345678901234567891');
  });

  it('does not quote the text of a syntax error, which may be a password', async () => {
    expect(await failureOf(() => load(CLEAN.replace('"café"', 'hunter2')))).not.toContain('hunter2');
  });
});
