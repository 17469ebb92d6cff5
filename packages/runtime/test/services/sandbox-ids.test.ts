import { onEachDatabase } from '../support/databases';
import { Account, account, names } from './accounts';

onEachDatabase((db) => {
  test.each(['table', 'table(Type=transactional)', 'native'])(
    'a block of ids that %s took in a sandbox is not issued twice after it',
    async (Sequence) => {
      const [first, second] = [await db.open([Account], { Sequence }), await db.open([Account], { Sequence })];
      const sandbox = await first.openSandbox();
      await first.transaction((em) => em.persist(account('undone')));
      await sandbox.end();
      await second.transaction((em) => ['a', 'b', 'c'].map((name) => em.persist(account(name))));
      await first.transaction((em) => ['d', 'e'].map((name) => em.persist(account(name))));
      expect(await names(db)).toEqual(['a', 'b', 'c', 'd', 'e']);
    },
  );
});
