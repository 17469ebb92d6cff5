import type { FetchPlan } from '@perdure/kernel';

/** Lock timeouts make the variants of one statement unbounded in principle. */
const MAX_VARIANTS = 32;

/** Keeps what was built for a subject under a fetch plan, for as long as the kernel keeps both. */
export class PlanCache<Subject extends object, Built> {
  readonly #built = new WeakMap<FetchPlan, WeakMap<Subject, Map<string, Built>>>();

  get(subject: Subject, plan: FetchPlan, variant: string, build: () => Built): Built {
    let bySubject = this.#built.get(plan);
    if (!bySubject) this.#built.set(plan, (bySubject = new WeakMap()));
    let variants = bySubject.get(subject);
    if (!variants) bySubject.set(subject, (variants = new Map()));
    let built = variants.get(variant);
    if (built === undefined) {
      if (variants.size >= MAX_VARIANTS) variants.clear();
      variants.set(variant, (built = build()));
    }
    return built;
  }
}
