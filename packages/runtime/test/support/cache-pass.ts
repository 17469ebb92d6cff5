import type { EntityManagerFactory, StatementListener } from 'perdure';
import type { RemoteCommitContext, RemoteCommitProvider } from 'perdure/spi';

/**
 * With PERDURE_TEST_CACHE=1 every factory that a test opens has both caches on, and must give the same answers.
 * The factories of a test are nodes on one channel, and the caches are told what the test does behind their backs.
 */
export class CachePass {
  static readonly on = process.env.PERDURE_TEST_CACHE === '1';
  readonly #nodes = new Set<RemoteCommitContext>();

  async open(
    create: (properties: Record<string, unknown>) => Promise<EntityManagerFactory>,
  ): Promise<EntityManagerFactory> {
    let node!: RemoteCommitContext;
    const provider: RemoteCommitProvider = {
      configure: (_, context) => {
        this.#nodes.add((node = context));
        node.up();
      },
      broadcast: (message) => this.#nodes.forEach((each) => each.receive(message)),
    };
    const factory = await create({ DataCache: 'true', QueryCache: 'true', RemoteCommitProvider: provider });

    // A test that watches statements is about what the store sends, so for that long the node serves nothing.
    const watching = new Set<StatementListener>();
    const [on, off] = [factory.on.bind(factory), factory.off.bind(factory)];
    factory.on = (event, listener) => {
      on(event, listener);
      watching.add(listener);
      node.down();
      return factory;
    };
    factory.off = (event, listener) => {
      if (watching.delete(listener) && watching.size === 0) node.up();
      return off(event, listener);
    };
    return factory;
  }

  /** What an application must do after it has written around Perdure. */
  wroteDirectly(): void {
    for (const node of this.#nodes) node.receive('');
  }

  reset(): void {
    this.#nodes.clear();
  }
}
