// `npm run corpus -- <folder> [check...]`: runs Perdure over a corpus of real inputs, which is kept outside the
// repository. Each file in checks/ exports a function that takes the folder and gives { total, failures }.
const fs = require('node:fs');
const path = require('node:path');
const { Failure, main } = require('../lib/project');

main(async ([folder, ...wanted]) => {
  const names = fs.readdirSync(path.join(__dirname, 'checks')).map((file) => path.parse(file).name);
  const corpus = folder && path.resolve(process.env.INIT_CWD ?? '.', folder);
  if (!corpus || !fs.existsSync(corpus) || wanted.some((name) => !names.includes(name))) {
    throw new Failure(`Usage: npm run corpus -- <existing folder> [${names.join('|')}...]`);
  }
  let failed = 0;
  for (const name of wanted.length > 0 ? wanted : names) {
    const { total, failures } = await require(`./checks/${name}`)(corpus);
    console.log(`${name}: ${total - failures.length} of ${total} as expected`);
    for (const failure of failures) console.log(`  ${failure}`);
    failed += failures.length;
  }
  if (failed > 0) throw new Failure(`${failed} corpus inputs failed.`);
});
