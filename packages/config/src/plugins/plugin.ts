/**
 * What every plugin may have. Its class takes no constructor arguments, and may declare `static keys: KeySchema`.
 * Without `keys`, a plugin string sets the instance's own properties, each typed by its initial value.
 */
export interface Plugin<Context = unknown> {
  /** Runs once, before any other use. */
  configure?(options: object, context: Context): void | Promise<void>;
  /** Runs when the factory closes, unless the application made the instance, and so owns it. */
  close?(): void | Promise<void>;
}

export type PluginClass = new () => object;
