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

const BY_TARGET = {
  'better-sqlite3': { ...SQLITE, 'the disk fails under COMMIT': database.failingDisk },
  sqlite3: SQLITE,
  postgres: POSTGRES,
};

const scenariosFor = (target) => Object.entries({ ...ANYWHERE, ...BY_TARGET[target] });

/** No driver has a part in these, so one database serves a quick run. */
const ALIKE_EVERYWHERE = [application.everyCall, application.watchers];

module.exports = { ALIKE_EVERYWHERE, restartedServer: connection.restartedServer, scenariosFor };
