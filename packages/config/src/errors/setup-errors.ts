import { nameError, PersistenceError } from './persistence-error';

/** A configuration file, property or plugin string is wrong. */
export class ConfigurationError extends PersistenceError {
  static {
    nameError(this, 'ConfigurationError');
  }
  override readonly code = 'CONFIGURATION';
}

/** One mistake in the mapping. */
export interface MappingProblem {
  readonly entity?: string | undefined;
  readonly field?: string | undefined;
  readonly message: string;
}

/** Every mistake found in the mapping, so that one run shows them all. */
export class MetadataError extends PersistenceError {
  static {
    nameError(this, 'MetadataError');
  }
  override readonly code = 'METADATA';
  readonly problems: readonly MappingProblem[];

  constructor(problems: readonly MappingProblem[]) {
    super(listProblems(problems), problems.length === 1 ? problems[0] : undefined);
    this.problems = [...problems];
  }
}

function listProblems(problems: readonly MappingProblem[]): string {
  const lines = problems.map(({ entity, field, message }) => {
    const place = [entity, field].filter(Boolean).join('.');
    return place ? `${place}: ${message}` : message;
  });
  if (lines.length === 1) return lines[0];
  return [`The mapping has ${lines.length} problems:`, ...lines].join('\n  - ');
}
