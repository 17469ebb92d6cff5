const fs = require('node:fs');
const path = require('node:path');
const { Failure } = require('./project');

const FENCED = /^([ \t]*)(`{3,}|~{3,})([^\n`]*)\n([^]*?)^[ \t]*\2[ \t]*$/gm;

/**
 * The blocks of a Markdown page that are checked: `ts` blocks, and blocks of any language marked `file=name`.
 * Each has its `code`, the `line` that the code starts on, and its `file` if it names one.
 */
function codeBlocks(page) {
  const text = fs.readFileSync(page, 'utf8').replaceAll('\r\n', '\n');
  return [...text.matchAll(FENCED)].flatMap(({ 1: indent, 3: info, 4: body, index }) => {
    const [language, ...marks] = info.trim().split(/\s+/);
    const file = marks.find((mark) => mark.startsWith('file='))?.slice('file='.length);
    if (marks.includes('fragment') || !(file || language === 'ts' || language === 'typescript')) return [];
    const line = text.slice(0, index).split('\n').length + 1;
    if (file && (path.isAbsolute(file) || file.split('/').includes('..'))) {
      throw new Failure(`${page}:${line - 1}: file= must name a file inside the example's folder.`);
    }
    return [{ file, line, code: body.replace(new RegExp(`^${indent}`, 'gm'), '') }];
  });
}

/** What an application's tsconfig.json would hold. Our declarations are checked too. */
const USER_COMPILER_OPTIONS = {
  strict: true,
  target: 'ES2022',
  module: 'nodenext',
  types: ['node'],
  skipLibCheck: false,
};

module.exports = { USER_COMPILER_OPTIONS, codeBlocks };
