import type { FetchPlan } from '@perdure/kernel';
import type { SessionStatement } from './statements';

/** Lock timeouts make the variants of one statement unbounded in principle. */
const MAX_VARIANTS = 32;
/** Subjects and plans are each bounded, but their pairs would be a million. */
const MAX_STATEMENTS = 4000;
const MAX_CHARACTERS = 8_000_000;

/** Keeps what was built for a subject under a fetch plan, while the kernel keeps both. When full, it starts afresh. */
export class PlanCache<Subject extends object, Built extends { readonly statement: SessionStatement }> {
  #built = new WeakMap<FetchPlan, WeakMap<Subject, Map<string, Built>>>();
  #statements = 0;
  #characters = 0;

  get(subject: Subject, plan: FetchPlan, variant: string, build: () => Built): Built {
    return this.#built.get(plan)?.get(subject)?.get(variant) ?? this.#add(subject, plan, variant, build());
  }

  #add(subject: Subject, plan: FetchPlan, variant: string, built: Built): Built {
    if (this.#statements >= MAX_STATEMENTS || this.#characters >= MAX_CHARACTERS) {
      this.#built = new WeakMap();
      this.#statements = this.#characters = 0;
    }
    this.#statements++;
    this.#characters += built.statement.text.length;
    let bySubject = this.#built.get(plan);
    if (!bySubject) this.#built.set(plan, (bySubject = new WeakMap()));
    let variants = bySubject.get(subject);
    if (!variants) bySubject.set(subject, (variants = new Map()));
    if (variants.size >= MAX_VARIANTS) variants.clear();
    variants.set(variant, built);
    return built;
  }
}
