import { ValidationError, type ValidationIssue } from '@perdure/config';
import type { ClassMetaData, FieldMetaData, SchemaResult, StandardSchema } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { elementOf, itemsOf } from '../enhance/containers';
import { readOwn } from '../enhance/field-access';
import { isPromise } from '../operations/callbacks';
import { openScope, runInScope } from '../transaction/scope';

const MAX_ISSUES_IN_MESSAGE = 10;

type Path = readonly PropertyKey[];
type Verdict = ValidationIssue[] | Promise<ValidationIssue[]>;

/** Runs the validators of entities that are about to be written. Gives a promise only if one of them does. */
export function validate(broker: Broker, states: Iterable<StateManager>): Promise<void> | undefined {
  // Like a lifecycle callback, a validator may query, and must not start a flush by that.
  const scope = openScope(broker, 'callback');
  const done = (): void => void (scope.open = false);
  let waiting: Promise<void> | undefined;
  try {
    waiting = runInScope(scope, () => validateFrom([...states], 0));
  } finally {
    if (!waiting) done();
  }
  return waiting?.finally(done);
}

function validateFrom(states: readonly StateManager[], from: number): Promise<void> | undefined {
  for (let index = from; index < states.length; index++) {
    const state = states[index];
    const verdicts: Verdict[] = [];
    judgeObject(state.type, state.entity, [], state.row === undefined, verdicts);
    if (verdicts.some(isPromise)) {
      return Promise.all(verdicts.map((verdict) => Promise.resolve(verdict))).then((issues) => {
        refuseIssues(state, issues.flat());
        return validateFrom(states, index + 1);
      });
    }
    refuseIssues(state, (verdicts as ValidationIssue[][]).flat());
  }
  return undefined;
}

function judgeObject(type: ClassMetaData, holder: object, path: Path, isNew: boolean, verdicts: Verdict[]): void {
  const values: Record<string, unknown> = {};
  /** What is not loaded is not being written, and what Perdure has yet to fill is not the application's fault. */
  const unknown = new Set<unknown>();
  for (const field of type.fields) {
    if (field.surrogate) continue;
    const value = readOwn(holder, field);
    const isAbsent = value === undefined || value === null;
    if (isNew ? isAbsent && isFilledLater(field) : value === undefined && field.unloadable) unknown.add(field.name);
    else values[field.name] = value === undefined && field.nullable ? null : value;
    if (!isAbsent) judgeField(field, value, [...path, field.name], isNew, verdicts);
  }
  for (const schema of type.validators) verdicts.push(judge(schema, values, path, unknown));
}

function judgeField(field: FieldMetaData, value: unknown, path: Path, isNew: boolean, verdicts: Verdict[]): void {
  for (const schema of field.validators) verdicts.push(judge(schema, value, path));
  if (field.value.kind !== 'embedded' || field.large) return;
  const embeddables = field.container ? itemsOf(field, value).map((item) => elementOf(field, item)) : [value];
  embeddables.forEach((each, index) => {
    if (typeof each === 'object' && each !== null)
      judgeObject(field.value.target!, each, field.container ? [...path, index] : path, isNew, verdicts);
  });
}

const isFilledLater = ({ generation, version, timestamp, defaulted }: FieldMetaData): boolean =>
  Boolean(generation ?? timestamp) || version || defaulted;

function judge(schema: StandardSchema, value: unknown, path: Path, unknown?: ReadonlySet<unknown>): Verdict {
  const issuesOf = ({ issues = [] }: SchemaResult): ValidationIssue[] =>
    issues.flatMap(({ message, path: below = [] }) => {
      const keys = below.map((step) => (typeof step === 'object' ? step.key : step));
      return unknown?.has(keys[0]) ? [] : [{ path: [...path, ...keys], message }];
    });
  const result = schema['~standard'].validate(value);
  return isPromise(result) ? Promise.resolve(result).then(issuesOf) : issuesOf(result);
}

function refuseIssues(state: StateManager, issues: ValidationIssue[]): void {
  if (issues.length === 0) return;
  const entity = state.type.name;
  const nameOf = ({ path }: ValidationIssue): string => path.map(String).join('.');
  const lines = issues
    .slice(0, MAX_ISSUES_IN_MESSAGE)
    .map((issue) => (issue.path.length > 0 ? `${nameOf(issue)}: ${issue.message}` : issue.message));
  const subject = state.row ? String(state) : `A new ${entity}`;
  throw new ValidationError(`${subject} is not valid. ${lines.join('; ')}`, {
    entity,
    field: nameOf(issues[0]) || undefined,
    issues,
  });
}
