import { TARGETS, TestDatabase } from '../support/databases';
import { orm, XmlUnits } from './mapping-files';

// Nothing here depends on the database.
const db = new TestDatabase(TARGETS[0]);
const units = new XmlUnits(db);

class Note {}
const ID = '<id name="id" perdure:type="int"/>';
const note = (fields: string, rest = ''): string =>
  orm(`<entity class="Note">${rest}<attributes>${ID}${fields}</attributes></entity>`);

test.each([
  [note('\n<basic name="a">\n<colum/></basic>'), /^orm.xml:3: <colum> in <basic> is unknown.*"column"/],
  [note('<basic name="a"><column\n\nlenght="3"/></basic>'), /^orm.xml:3: "lenght" of <column>.*"length"/],
  [note('\n<basic name="a" fetch="SOON"/>'), /^orm.xml:2: "fetch" of <basic> must be one of LAZY, EAGER/],
  [note('\n<basic name="a"><column length="ten"/></basic>'), /^orm.xml:2: "length" of <column> must be a whole number/],
  [note('\n<basic/>'), /^orm.xml:2: <basic> needs a "name"/],
  [note('\n<version name="id"/>'), /^orm.xml:2: <version> maps "id" again, after orm.xml:1/],
  [note('', '\n<table catalog="c"/>'), /^orm.xml:2: "catalog" of <table> has no equivalent/],
  [note('', '\n<table>notes</table>'), /^orm.xml:2: <table> cannot hold text/],
  [note('\n<basic name="a">'), /^orm.xml:2: This is not well-formed XML/],
  [note('\n<basic name=a/>'), /^orm.xml:2: This is not well-formed XML/],
  [note('').replace('3.2', '4.0'), /^orm.xml:1: "version" of <entity-mappings> must be one of/],
  ['\n<persistence/>', /^orm.xml:2: A mapping file starts with <entity-mappings>/],
  ['', /^orm.xml:1: The file is empty/],
  [orm(`\n${'<a>'.repeat(100)}${'</a>'.repeat(100)}`), /^orm.xml:2: Elements nest deeper/],
  [orm('\n<entity class="a.b.Nate"/>'), /^orm.xml:2: The unit has no class named Nate.*"Note"/],
  [orm('\n<entity class="./none.js#Note"/>'), /^orm.xml:2: .*cannot find the module/],
  [orm('<entity class="a.Note"/>\n<entity class="b.Note"/>'), /^Note: orm.xml:2: It is mapped already at orm.xml:1/],
  [note('\n<many-to-one name="a"/>'), /^Note.a: orm.xml:2: <many-to-one> needs a "target-entity"/],
  [note('', '\n<post-load method-name="gone"/>'), /^Note.gone: orm.xml:2: <post-load> must name a method/],
  // These are found only as the model is resolved.
  [orm('\n<entity class="Note"/>'), /^Note: orm.xml:2: It has no id/],
  [note('\n<basic name="a"/>'), /^Note.a: orm.xml:2: The type of its value is unknown.*perdure:type/],
  [note('<basic name="a" perdure:type="int">\n<column length="3"/></basic>'), /^Note.a: orm.xml:2: Option "length"/],
  [note('\n<one-to-many name="a" target-entity="Note" mapped-by="b"/>'), /^Note.a: orm.xml:2: .*"b"/],
  [note('', '\n<named-query name="q"><query>select</query></named-query>'), /^Note: orm.xml:2: Named query "q"/],
])('mistake %#: the message has its line', async (xml, expected) => {
  expect(await units.problems([Note], xml)).toEqual([expect.stringMatching(expected)]);
});

test('a name that two classes have is refused', async () => {
  const [problem] = await units.problems([Note, class Note {}], note(''));
  expect(problem).toMatch(/^orm.xml:1: The unit has several classes named Note/);
});

test('a field cannot be made transient below the class that maps it', async () => {
  class Memo extends Note {}
  const memo = orm('<entity class="Memo"><attributes>\n<transient name="id"/></attributes></entity>');
  expect(await units.problems([Memo], [memo, note('')])).toEqual([
    'Memo.id: orm.xml:2: <transient> belongs in Note, which maps it.',
  ]);
});

test('nothing outside the file is read', async () => {
  const other = units.write('other.txt', 'from_outside');
  const entity = `<!DOCTYPE x [\n<!ENTITY e SYSTEM "${other}">]>${note('', '<table name="&e;"/>')}`;
  const dtd = `<!DOCTYPE x SYSTEM "${units.write('other.dtd', '<!ENTITY e "from_outside">')}">\n${note('', '<table name="&e;"/>')}`;
  const include = orm(`\n<i:include xmlns:i="http://www.w3.org/2001/XInclude" href="${other}"/>`);
  expect(await units.problems([Note], entity)).toEqual([expect.stringMatching(/^orm.xml:2: <!ENTITY> declarations/)]);
  expect(await units.problems([Note], dtd)).toEqual([expect.stringMatching(/^orm.xml:2: .*entity not found/)]);
  expect(await units.problems([Note], include)).toEqual([
    expect.stringMatching(/^orm.xml:2: "i:include" is in the namespace/),
  ]);
});

describe('files as people save them', () => {
  const xml = note('', '\n<table name="café€"/>');
  const declared = (encoding: string): string => `<?xml version="1.0" encoding="${encoding}"?>\n${xml}`;
  const windows = (text: string): Buffer => Buffer.from(text.replace('€', '\x80'), 'latin1');

  test.each([
    ['a byte-order mark and CRLF', `\uFEFF${declared('UTF-8').replaceAll('\n', '\r\n')}`],
    ['UTF-16 that still says UTF-8', Buffer.from(`\uFEFF${declared('UTF-8')}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(xml, 'utf16le').swap16()],
    ['UTF-8 that still says UTF-16', declared('UTF-16')],
    ['a declared code page', windows(declared('windows-1252'))],
    ['blank lines first', `\n\n${declared('UTF-8')}`],
    ['a bare DOCTYPE and no namespace', `<!DOCTYPE xml>${xml.replace(/xmlns="[^"]*"/, '')}`],
  ])('%s', async (_name, content) => {
    await units.open([Note], content);
    expect(await db.tables()).toEqual(['café€']);
  });

  test('a code page is not guessed', async () => {
    expect(await units.problems([Note], windows(xml))).toEqual([
      expect.stringMatching(/^orm.xml:2: .*not valid UTF-8/),
    ]);
  });
});
