const { openClient } = require('./client');

const track = { include: { album: { include: { artist: true } } } };
const include = { invoices: { include: { lines: { include: { track } } } } };

async function open(target, load) {
  const prisma = await openClient(target, load);
  return { loadSales: () => prisma.customer.findMany({ include }), close: () => prisma.$disconnect() };
}

module.exports = { open };
