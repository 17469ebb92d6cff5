import type { AddressInfo } from 'node:net';
import fastify from 'fastify';
import { type EntityManager, IllegalStateError, RollbackError, Transactional } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { Account, account, gate, logTo, names, tick } from './accounts';

onEachDatabase((db) => {
  const open = async (properties?: Record<string, unknown>) => {
    const emf = await db.open([Account], properties);
    await emf.transaction((em) => em.persist(account('a', 10)));
    return { emf, em: emf.entityManager };
  };

  test('the shared manager fails clearly outside a context', async () => {
    const { emf, em } = await open();
    expect(em).toBe(emf.entityManager);
    expect(() => em.persist(account('b'))).toThrow(/runs in neither.*runInContext/);
    await expect(em.find(Account, 1)).rejects.toThrow(IllegalStateError);
    await expect(em.close()).rejects.toThrow(/shared/);
    await expect(emf.runInContext(() => em.getTransaction().begin())).rejects.toThrow(/transaction\(fn\)/);
  });

  test('each context has its own entities, and keeps them across awaits', async () => {
    const { emf, em } = await open();
    const request = () =>
      emf.runInContext(async () => {
        const first = await em.find(Account, 1);
        await tick();
        expect(await em.find(Account, 1)).toBe(first);
        return first;
      });
    const [one, two] = await Promise.all([request(), request()]);
    expect(one).toEqual(two);
    expect(one).not.toBe(two);
  });

  test("inside a transaction it is the transaction's manager, and afterwards the request sees the commit", async () => {
    const { emf, em } = await open();
    await emf.runInContext(async () => {
      const outside = (await em.find(Account, 1))!;
      await em.transaction(async (own) => {
        const inside = (await em.find(Account, 1))!;
        expect(own.contains(inside)).toBe(true);
        inside.balance = 20;
      });
      expect(await em.find(Account, 1)).toBe(outside);
      expect(outside.balance).toBe(20);
    });
  });

  test('a transaction that edits an entity of the request fails instead of losing the edit', async () => {
    const { emf, em } = await open({ Log: 'none' });
    await emf.runInContext(async () => {
      const outside = (await em.find(Account, 1))!;
      const edit = em.transaction(() => {
        em.persist(account('b'));
        outside.balance = 0;
      });
      await expect(edit).rejects.toThrow(/Account 1 was changed during a transaction but loaded outside it/);
    });
    expect(await names(db)).toEqual(['a']);
  });

  test('a context that ends with unsaved changes says so', async () => {
    const lines: string[] = [];
    const { emf, em } = await open(logTo(lines));
    await emf.runInContext(async () => em.persist(account('b')));
    expect(lines).toEqual([expect.stringMatching(/unsaved changes to a Account/)]);
  });

  test("a task left over from a failed transaction cannot write through the request's manager", async () => {
    const { emf, em } = await open();
    await emf.runInContext(async () => {
      const failed = gate();
      let straggler!: Promise<unknown>;
      const work = emf.transaction(() => {
        straggler = failed.then(() => em.persist(account('b')));
        throw new Error('no');
      });
      await expect(work).rejects.toThrow('no');
      failed.open();
      await expect(straggler).rejects.toThrow(RollbackError);
    });
  });

  test('@Transactional commits, rolls back, and joins its caller', async () => {
    const { em } = await open();
    class Bank {
      @Transactional() async openAccounts(...wanted: string[]) {
        for (const name of wanted) await this.openAccount(name);
        return wanted.length;
      }
      @Transactional({ propagation: 'MANDATORY' }) async openAccount(name: string) {
        em.persist(account(name));
        await em.flush();
      }
    }
    const bank = new Bank();
    expect(await bank.openAccounts('b', 'c')).toBe(2);
    await expect(bank.openAccounts('d', 'a')).rejects.toMatchObject({ code: 'CONSTRAINT_VIOLATION' });
    await expect(bank.openAccount('e')).rejects.toMatchObject({ code: 'TRANSACTION_REQUIRED' });
    expect(await names(db)).toEqual(['a', 'b', 'c']);
    expect(bank.openAccount.name).toBe('openAccount');
  });

  test('among several units, @Transactional takes the one that its object holds, and otherwise asks', async () => {
    const { em } = await open();
    await db.open([Account]);
    class Service {
      constructor(readonly held?: EntityManager) {}
      @Transactional() async add(name: string) {
        em.persist(account(name));
      }
    }
    await new Service(em).add('b');
    await expect(new Service().add('c')).rejects.toThrow(/cannot tell which of 2 open/);
    expect(await names(db)).toEqual(['a', 'b']);
    expect(() => Transactional({ retrys: 1 } as never)).toThrow(/no option "retrys".*retries/);
  });

  test.each(['Express', 'Fastify'])('runInContext serves as middleware in %s', async (framework) => {
    const lines: string[] = [];
    const { emf, em } = await open(logTo(lines));
    const seen = new Set<unknown>();
    const handle = async ({ name }: { name: string }) => {
      const first = await em.find(Account, 1);
      seen.add(first);
      await em.transaction(() => em.persist(account(name)));
      if (name === 'b') first!.balance = 0;
      return { same: first === (await em.find(Account, 1)) };
    };
    let url: string;
    let close: () => unknown;
    if (framework === 'Express') {
      const express = require('express');
      const app = express();
      app.use((_request: unknown, response: any, next: () => void) => emf.runInContext(next, { response }));
      app.use(express.json());
      app.post('/', async (request: any, response: any) => response.json(await handle(request.body)));
      const server = app.listen(0, '127.0.0.1');
      await new Promise((listening) => server.once('listening', listening));
      url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
      close = () => server.close().closeAllConnections();
    } else {
      const app = fastify({ forceCloseConnections: true });
      app.addHook('onRequest', (_request, reply, done) => emf.runInContext(done, { response: reply.raw }));
      app.post('/', (request) => handle(request.body as { name: string }));
      url = await app.listen({ port: 0, host: '127.0.0.1' });
      close = () => app.close();
    }
    try {
      const headers = { 'content-type': 'application/json' };
      const post = async (name: string) =>
        (await fetch(url, { method: 'POST', headers, body: JSON.stringify({ name }) })).text();
      const answers = [...(await Promise.all(['b', 'c', 'd'].map(post))), await post('e')];
      expect(answers).toEqual(Array(4).fill('{"same":true}'));
    } finally {
      await close();
    }
    expect(seen.size).toBe(4);
    expect(lines).toEqual([expect.stringMatching(/unsaved changes/)]);
    expect(await names(db)).toEqual(['a', 'b', 'c', 'd', 'e']);
  });
});
