// What can be measured, in the order of the report. Each name is a module in the folder of its list.
module.exports = {
  workloads: ['insert', 'load', 'load-graph', 'find', 'update', 'transactions', 'flush', 'start', 'heap'],
  libraries: ['floor', 'perdure', 'mikro-orm'],
  databases: ['postgres', 'sqlite'],
};
