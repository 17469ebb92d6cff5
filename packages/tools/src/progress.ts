/** A step of long work. `done` and `total` are absent where its length is not known. */
export interface ProgressEvent {
  readonly task: string;
  readonly done?: number;
  readonly total?: number;
}

export type Progress = (event: ProgressEvent) => void;
