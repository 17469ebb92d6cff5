/**
 * | From        | persist  | remove    | flush     | detach, clear, close |
 * | ----------- | -------- | --------- | --------- | -------------------- |
 * | `Transient` | `New`    | ignored   |           |                      |
 * | `New`       | ignored  | `Transient` | `Managed` | `Transient`        |
 * | `Managed`   | ignored  | `Removed` |           | `Detached`           |
 * | `Removed`   | `Managed` | ignored  | `Transient` | `Detached`         |
 * | `Detached`  | refused  | refused   |           |                      |
 */
export const Status = { Transient: 0, New: 1, Managed: 2, Removed: 3, Detached: 4 } as const;
export type Status = (typeof Status)[keyof typeof Status];

export const Flag = {
  /** A field was set on a reference that is not loaded. */
  EditedReference: 1,
  /** The snapshot is known not to match the store, so the next read replaces it. */
  Stale: 2,
  /** The user removed this very entity, so no cascade brings it back. */
  RemovedByUser: 4,
  /** The entity was removed while it was a reference, so its `PreRemove` callbacks are still due. */
  PreRemoveDue: 8,
  /** The entity's row was deleted; persisting it again keeps its id. */
  Deleted: 16,
  /** The removal deletes the row even if its class has soft delete. */
  Purged: 32,
  /** A flush has marked the entity's row as deleted. */
  SoftDeleted: 64,
  /** The entity was cleared or detached after a flush had removed it, so a rollback leaves it detached. */
  Cleared: 128,
  /** The snapshot of a versioned entity may show uncommitted writes that the undo log cannot take back. */
  Tentative: 256,
  /** The entity's `PostLoad` callbacks have yet to run. If its read fails first, the next one to meet it runs them. */
  PostLoadDue: 512,
} as const;

/** What is true of the snapshot, and so comes back with it. */
export const SNAPSHOT_FLAGS = Flag.Stale | Flag.Tentative;

/** What is true only while an entity is removed. */
export const REMOVAL_FLAGS = Flag.RemovedByUser | Flag.PreRemoveDue | Flag.Purged;
