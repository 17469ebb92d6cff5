const application = require('./application-faults');
const connection = require('./connection-faults');
const database = require('./database-faults');

/** Each takes the settings of a rig, and gives the number of its trials. */
const ANYWHERE = {
  'each statement of a flush fails': database.everyStatement,
  'the pool is used up': database.exhaustedPool,
  'each callback, converter, handler and validator fails': application.everyCall,
  'listeners, hooks and loggers fail': application.watchers,
  'the factory closes with work in flight': application.closing,
};
const SQLITE = { 'the file is full': database.fullFile, 'the file is locked': database.lockedFile };
const POSTGRES = {
  'the connection is cut before and after each statement': connection.cutAtEveryStatement,
  'the connection is cut during COMMIT': connection.cutDuringCommit,
  'a lone write or an inner transaction is cut': connection.cutOtherWrites,
};

const scenariosFor = (target) => Object.entries({ ...ANYWHERE, ...(target === 'postgres' ? POSTGRES : SQLITE) });

module.exports = { restartedServer: connection.restartedServer, scenariosFor };
