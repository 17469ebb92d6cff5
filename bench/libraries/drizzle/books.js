module.exports = { open: (target, load) => require(`./books-${target.kind}`).open(target, load) };
