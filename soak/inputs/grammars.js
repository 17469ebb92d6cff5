/** Grammars for the fuzzer. `<rule>` stands for one of that rule's forms; the first is the simplest. */
const words = (text) => text.split(' ¦ ');

const JPQL = {
  start: words(
    'select b from Book b where <test> ¦ select <any> , <any> from Book b <join> where <test> order by <any> desc ¦ ' +
      'select distinct <any> from Book b <join> ¦ select <any> , count ( b ) from Book b group by b having <test> ¦ ' +
      'select b . title , sum ( <number> ) from Book b group by b . title order by max ( <any> ) nulls first ¦ ' +
      'select <text> from Book b <set> select a . name from Author a ¦ from Book b <join> where <test> ¦ ' +
      'update Book b set b . title = <text> , b . price = <number> where <test> ¦ delete from Book b where <test>',
  ),
  set: words('union ¦ union all ¦ intersect ¦ intersect all ¦ except ¦ except all'),
  join: words(
    'join b . author a ¦ left join b . notes n on key ( n ) = <text> ¦ join fetch b . author ¦ , Author a ¦ ' +
      'left join Author a on <test> ¦ join b . author a join treat ( a . books as Novel ) n ¦ , in ( b . notes ) n',
  ),
  any: words(
    'b . id ¦ <text> ¦ <number> ¦ <time> ¦ b ¦ b . author ¦ type ( b ) ¦ b . sold ¦ b . extra . a ¦ null ¦ b . notes ¦ <test>',
  ),
  test: words(
    'b . id = 1 ¦ <test> and <test> ¦ ( <test> or <test> ) ¦ not ( <test> ) ¦ <number> <= <number> ¦ <text> <> <text> ¦ ' +
      '<time> > <time> ¦ <any> = <any> ¦ <any> is null ¦ <number> between <number> and <number> ¦ b . sold ¦ true ¦ ' +
      "<text> like <text> ¦ <text> not like '%!_' escape '!' ¦ <number> in ( <number> , <number> ) ¦ <text> in :list ¦ " +
      'b . notes is empty ¦ <text> member of b . notes ¦ type ( b ) in ( Novel , Book ) ¦ ' +
      'exists ( select o from Book o where o . author = b . author and <test> ) ¦ ' +
      '<number> > all ( select o . price from b . author . books o ) ¦ <text> in ( select a . name from Author a )',
  ),
  text: words(
    "b . title ¦ 'it''s ? $1' ¦ '' ¦ :text ¦ b . author . name ¦ <text> || <text> ¦ lower ( <text> ) ¦ cast ( <number> as string ) ¦ " +
      "substring ( <text> , <number> , <number> ) ¦ trim ( leading 't' from <text> ) ¦ replace ( <text> , <text> , <text> ) ¦ " +
      'coalesce ( <text> , <text> ) ¦ case when <test> then <text> else <text> end ¦ treat ( b as Novel ) . genre ¦ left ( <text> , <number> )',
  ),
  number: words(
    'b . id ¦ b . price ¦ b . weight ¦ 0 ¦ 2.5 ¦ 1e3 ¦ 9223372036854775807 ¦ :number ¦ - <number> ¦ <number> + <number> ¦ ' +
      '( <number> * <number> ) ¦ <number> / <number> ¦ mod ( <number> , <number> ) ¦ round ( <number> , 1 ) ¦ sqrt ( <number> ) ¦ ' +
      'length ( <text> ) ¦ locate ( <text> , <text> ) ¦ size ( b . notes ) ¦ extract ( year from <time> ) ¦ id ( b ) ¦ ' +
      'nullif ( <number> , <number> ) ¦ case <number> when 1 then <number> else null end ¦ ( select avg ( o . price ) from Book o )',
  ),
  time: words(
    "b . issued ¦ b . author . born ¦ current_date ¦ local datetime ¦ { d '2024-01-31' } ¦ { ts '2024-01-31 10:00:00' }",
  ),
};

const JDOQL = {
  start: ['<test>'],
  test: words(
    'id == 1 ¦ <test> && <test> ¦ ( <test> || <test> ) ¦ ! ( <test> ) ¦ <test> & <test> ¦ <number> < <number> ¦ <text> != <text> ¦ ' +
      '<text> == null ¦ <text> . startsWith ( <text> ) ¦ <text> . matches ( "(?i)t.*" ) ¦ :list . contains ( <text> ) ¦ sold ¦ ' +
      'author . books . contains ( o ) && o . price > <number> ¦ notes . containsKey ( <text> ) ¦ notes . isEmpty ( ) ¦ ' +
      'this instanceof Novel ¦ <text> . equalsIgnoreCase ( <text> )',
  ),
  text: words(
    'title ¦ "a\\"b\\u0041" ¦ \'x\' ¦ :text ¦ author . name ¦ ( <text> + <text> ) ¦ <text> . toUpperCase ( ) ¦ ' +
      '<text> . substring ( <number> , <number> ) ¦ <text> . charAt ( 0 ) ¦ ( ( Novel ) this ) . genre',
  ),
  number: words(
    'id ¦ price ¦ 0x1F ¦ 2.5f ¦ 7L ¦ :number ¦ - <number> ¦ <number> % <number> ¦ ( <number> - <number> ) ¦ notes . size ( ) ¦ ' +
      'Math . abs ( <number> ) ¦ <text> . indexOf ( <text> ) ¦ issued . getYear ( )',
  ),
};

const NATIVE = {
  start: words('select <value> from book where <test> ¦ with w as ( select <value> as v ) select v from w ;'),
  test: words(
    'id = 1 ¦ <test> or <test> ¦ title in ( :list ) ¦ title not in :list ¦ :text is null ¦ ( <value> ) = ( <value> )',
  ),
  value: words(
    "title ¦ :text ¦ '? :a $1 ''' ¦ \"title\" ¦ /* :b ? */ <value> ¦ -- :c\n <value> ¦ cast ( :number as text ) ¦ " +
      'position ( :text in <value> ) ¦ <value> || <value> ¦ <value> :: text ¦ $$ :d $$ ¦ [title] ¦ ? ¦ ?2 ¦ ??',
  ),
};

const PLUGIN = {
  start: words('<alias> ¦ <alias> ( <keys> ) ¦ <keys> ¦ ( <keys> ) ¦ <start> , <start>'),
  alias: words("table ¦ ./a(1)/b#C ¦ C:\\x#Y ¦ 'a,b' ¦ /*+(x)*/"),
  keys: words('Key = <value> ¦ <keys> , <keys> ¦ __proto__ = <value> ¦ "a b" = <value>'),
  value: words("1 ¦ 'it''s,' ¦ O'Brien ¦ <alias> ( <keys> ) ¦ \"(\""),
};

/** What a mutation may put in, besides a word from elsewhere in the grammar. */
const ODD_WORDS = [
  ...'\'"`\\()[]{},.;:?$#@%=*\0\n\uFEFF\uD800\u{1F600}İß',
  ...words('__proto__ ¦ constructor ¦ toString ¦ hasOwnProperty ¦ valueOf ¦ :__proto__ ¦ :constructor ¦ ?0 ¦ ?1 ¦ $1'),
  ...words(
    "1e999 ¦ 1e9999bd ¦ 0x ¦ 1_ ¦ .5. ¦ 99999999999999999999999 ¦ '\0' ¦ '\uD800' ¦ /* ¦ -- ¦ new ¦ entry ¦ index",
  ),
];

/** A sentence of the grammar; about half of them are then damaged. */
function sentence(grammar, { below, pick }) {
  const expand = (rule, depth) =>
    (depth > 0 ? pick(grammar[rule]) : grammar[rule][0])
      .split(' ')
      .flatMap((word) => (/^<\w+>$/.test(word) ? expand(word.slice(1, -1), depth - 1) : word));
  const parts = expand('start', 2 + below(4));
  for (let damage = below(6) - 2; damage > 0; damage--) {
    const other = pick([ODD_WORDS, parts, expand(pick(Object.keys(grammar)), 1)]);
    parts.splice(below(parts.length + 1), below(2), ...(below(4) > 0 ? [pick(other) ?? ''] : []));
  }
  const text = parts.join(below(20) > 0 ? ' ' : '');
  return below(20) > 0 ? text : text.slice(0, below(text.length));
}

module.exports = { JDOQL, JPQL, NATIVE, PLUGIN, sentence };
