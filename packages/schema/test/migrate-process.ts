// Runs the migrations in a process of its own, which a test can kill.
import { migrateUp } from '@perdure/schema';
import { open } from '../../sql/test/support';

const [url, driverName, directory] = process.argv.slice(2);
void open({ url, driverName: driverName || undefined }).then(async (database) => {
  await migrateUp(database, { directory });
  await database.close();
});
