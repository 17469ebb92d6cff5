const { Chair, Lamp, Rug, newProduct } = require('../product-classes');
const postgres = require('./postgres');
const sqlite = require('./sqlite');
const { formatPrice } = require('./values');

const STATEMENTS = {
  // Each subclass's column is required, so it tells the class.
  all: `SELECT p.id, name, price, watts, material, width, height FROM product p
    LEFT JOIN lamp l ON l.id = p.id LEFT JOIN chair c ON c.id = p.id LEFT JOIN rug r ON r.id = p.id`,
  products: 'INSERT INTO product (name, price) SELECT * FROM unnest($1::text[], $2::numeric[]) RETURNING id',
  lamps: 'INSERT INTO lamp (id, watts) SELECT * FROM unnest($1::int[], $2::int[])',
  chairs: 'INSERT INTO chair (id, material) SELECT * FROM unnest($1::int[], $2::text[])',
  rugs: 'INSERT INTO rug (id, width, height) SELECT * FROM unnest($1::int[], $2::int[], $3::int[])',
};

function toProduct(row, price) {
  const name = row[1];
  let product;
  if (row[3] !== null) product = new Lamp({ name, price, watts: +row[3] });
  else if (row[4] !== null) product = new Chair({ name, price, material: row[4] });
  else product = new Rug({ name, price, width: +row[5], height: +row[6] });
  product.id = +row[0];
  return product;
}

async function openPostgres(target, load) {
  const { list, quoted } = postgres;
  const { run, transaction, close } = await postgres.connect(target, load, STATEMENTS);
  const insert = (name, products, ...columns) =>
    run(
      name,
      columns.map((valueOf) => list(products, valueOf)),
    );
  const idOf = (product) => product.id;
  return {
    insertProducts: (drafts) =>
      transaction(async () => {
        const products = drafts.map(newProduct);
        const only = (type) => products.filter((product) => product instanceof type);
        const { rows } = await insert(
          'products',
          products,
          ({ name }) => quoted(name),
          ({ price }) => price,
        );
        products.forEach((product, index) => (product.id = +rows[index][0]));
        await insert('lamps', only(Lamp), idOf, ({ watts }) => watts);
        await insert('chairs', only(Chair), idOf, ({ material }) => quoted(material));
        await insert(
          'rugs',
          only(Rug),
          idOf,
          ({ width }) => width,
          ({ height }) => height,
        );
        return products;
      }),
    loadProducts: async () => (await run('all')).rows.map((row) => toProduct(row, row[2])),
    close,
  };
}

function openSqlite(target, load) {
  const db = sqlite.connect(target, load);
  const all = db.prepare(STATEMENTS.all).raw();
  const insertProducts = sqlite.inserter(db, 'product', ['name', 'price']);
  const insertLamps = sqlite.inserter(db, 'lamp', ['id', 'watts']);
  const insertChairs = sqlite.inserter(db, 'chair', ['id', 'material']);
  const insertRugs = sqlite.inserter(db, 'rug', ['id', 'width', 'height']);
  return {
    insertProducts: db.transaction((drafts) => {
      const products = drafts.map(newProduct);
      const [values, lamps, chairs, rugs] = [[], [], [], []];
      for (const { name, price } of products) values.push(name, Number(price));
      let id = insertProducts(values);
      for (const product of products) {
        product.id = id++;
        if (product instanceof Lamp) lamps.push(product.id, product.watts);
        else if (product instanceof Chair) chairs.push(product.id, product.material);
        else rugs.push(product.id, product.width, product.height);
      }
      insertLamps(lamps);
      insertChairs(chairs);
      insertRugs(rugs);
      return products;
    }).immediate,
    loadProducts: () => all.all().map((row) => toProduct(row, formatPrice(row[2]))),
    close: () => db.close(),
  };
}

module.exports = { open: (target, load) => (target.kind === 'sqlite' ? openSqlite : openPostgres)(target, load) };
