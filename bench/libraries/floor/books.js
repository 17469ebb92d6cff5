// Hand-written driver code: the least that each workload can cost with Perdure's durability and storage format.
module.exports = { open: (target, load) => require(`./books-${target.kind}`).open(target, load) };
