import { type MappingProblem, MetadataError } from '@perdure/config';
import type { ClassMetaData } from '../model/class-meta-data';
import { FieldMetaData } from '../model/field-meta-data';
import { withPlace } from './places';

export type Subject = ClassMetaData | FieldMetaData;

/** A mistake in a mapping. Thrown inside `Problems.guard`, it ends the work on one class or field only. */
export class MappingMistake extends Error {}

/** Ends the work on a class or field whose trouble stems from a mistake that is reported elsewhere. */
export class FollowOnMistake extends MappingMistake {}

export function refuse(message: string): never {
  throw new MappingMistake(message);
}

/** Collects mapping mistakes, so that start-up reports them all at once. */
export class Problems {
  readonly #found = new Map<string, MappingProblem>();
  readonly #failed = new Set<Subject>();
  readonly #subjects: Subject[] = [];

  /** Has the subject's annotations checked at the end. */
  watch(subject: Subject): void {
    this.#subjects.push(subject);
    for (const message of subject.annotations.invalid) this.add(subject, message);
  }

  add(subject: Subject | string, mistake: string): void {
    const message = typeof subject === 'string' ? mistake : withPlace(subject, mistake);
    const problem =
      subject instanceof FieldMetaData
        ? { entity: subject.entity.name, field: subject.path, message }
        : { entity: typeof subject === 'string' ? subject : subject.name, message };
    this.#found.set(JSON.stringify(problem), problem);
  }

  /** Runs one step for a subject that has not failed yet, and says whether it succeeded. */
  guard(subject: Subject, step: () => void): boolean {
    if (this.hasFailed(subject)) return false;
    try {
      step();
    } catch (error) {
      this.fail(subject, error);
    }
    return !this.hasFailed(subject);
  }

  fail(subject: Subject, error: unknown): void {
    if (!(error instanceof MappingMistake)) throw error;
    this.#failed.add(subject);
    if (!(error instanceof FollowOnMistake)) this.add(subject, error.message);
  }

  /** Whether the subject, or what it lies in or inherits from, has failed. */
  hasFailed(subject: Subject): boolean {
    if (this.#failed.has(subject)) return true;
    const outer =
      subject instanceof FieldMetaData ? subject.declaringType : (subject.embeddedIn?.field ?? subject.superclass);
    return outer !== undefined && this.hasFailed(outer);
  }

  /** Stops the current step if something it builds on has failed. */
  require(subject: Subject): void {
    if (this.hasFailed(subject)) throw new FollowOnMistake();
  }

  throwIfAny(): void {
    for (const subject of this.#subjects) {
      if (!this.hasFailed(subject)) for (const message of subject.annotations.unused()) this.add(subject, message);
    }
    if (this.#found.size > 0) throw new MetadataError([...this.#found.values()]);
  }
}
