import type { RawConnection } from '../execution/connection';
import type { Connector } from '../execution/own-pool';

type Done = (error: Error | null) => void;
type Sqlite3Database = RawConnection & { close(done: Done): void };

/** Opens a file through one of the two drivers. */
export function sqliteConnector(driverName: string, filename: string, readonly: boolean): Connector {
  return driverName === 'sqlite3' ? sqlite3Connector(filename, readonly) : betterSqlite3Connector(filename, readonly);
}

function betterSqlite3Connector(filename: string, readonly: boolean): Connector {
  const Database = require('better-sqlite3') as new (filename: string, options: object) => RawConnection;
  return {
    driverName: 'better-sqlite3',
    connect: () => new Promise((resolve) => resolve(new Database(filename, { readonly }))),
    disconnect: (connection) => new Promise((resolve) => resolve((connection as { close(): unknown }).close())),
  };
}

function sqlite3Connector(filename: string, readonly: boolean): Connector {
  const { Database, OPEN_READONLY, OPEN_READWRITE, OPEN_CREATE } = require('sqlite3') as {
    Database: new (filename: string, mode: number, done: Done) => Sqlite3Database;
    OPEN_READONLY: number;
    OPEN_READWRITE: number;
    OPEN_CREATE: number;
  };
  const mode = readonly ? OPEN_READONLY : OPEN_READWRITE | OPEN_CREATE;
  return {
    driverName: 'sqlite3',
    connect: () =>
      new Promise((resolve, reject) => {
        const opened: Sqlite3Database = new Database(filename, mode, (error) =>
          error ? reject(error) : resolve(opened),
        );
      }),
    disconnect: (connection) =>
      new Promise<void>((resolve, reject) => {
        (connection as Sqlite3Database).close((error) => (error ? reject(error) : resolve()));
      }),
  };
}
