import { once } from 'node:events';
import { createEntityManagerFactory } from 'perdure';
import { createApp } from './app';

async function main(): Promise<void> {
  // They close in reverse order: the server finishes its requests, and then the pool closes.
  await using emf = await createEntityManagerFactory('shop');
  await using app = createApp(emf);

  const address = await app.listen({ host: process.env.HOST ?? '127.0.0.1', port: Number(process.env.PORT ?? 3000) });
  console.log(`The shop is open at ${address}`);
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
