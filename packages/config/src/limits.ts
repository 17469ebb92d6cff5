/** Bounds on configuration input, far above what real files hold. Past them, the input is refused at once. */
export const CONFIG_LIMITS = {
  pluginStringLength: 100_000,
  pluginStringDepth: 32,
  fileBytes: 4 * 1024 * 1024,
  fileDepth: 32,
  variableDepth: 32,
  xmlBytes: 64 * 1024 * 1024,
  xmlDepth: 64,
  xmlElements: 1_000_000,
  /** Of one element. */
  xmlAttributes: 256,
} as const;
