const { POOL_SIZE, pragmaStatements } = require('../settings');

function postgresAdapter(url, load) {
  // With names, PostgreSQL keeps the statements prepared.
  const names = new Map();
  const statementNameGenerator = ({ sql }) => names.get(sql) ?? names.set(sql, `s${names.size}`).get(sql);
  return new (load('@prisma/adapter-pg').PrismaPg)(
    { connectionString: url, max: POOL_SIZE },
    { statementNameGenerator },
  );
}

async function openClient({ kind, url, file, pragmas }, load) {
  const { PrismaClient } = load(`./node_modules/.prisma-clients/${kind}/client`);
  const adapter =
    kind === 'sqlite'
      ? new (load('@prisma/adapter-better-sqlite3').PrismaBetterSqlite3)({ url: `file:${file}` })
      : postgresAdapter(url, load);
  const prisma = new PrismaClient({ adapter, transactionOptions: { maxWait: 60_000, timeout: 60_000 } });
  if (kind === 'sqlite') for (const pragma of pragmaStatements(pragmas)) await prisma.$queryRawUnsafe(pragma);
  return prisma;
}

module.exports = { openClient };
