import type { Key } from '@perdure/metadata';
import type { StateManager } from './state-manager';

/** Up to here, searching the list is cheaper than having an index. */
const UNINDEXED = 8;
const GOLDEN_RATIO = 0x9e3779b1;

const isInt32 = (key: Key): key is number => typeof key === 'number' && (key | 0) === key;

/**
 * The entities of one hierarchy by their keys, which must not change while they are in it. It is a list, for flushes
 * to scan, with an index of its own for whole numbers: filling a `Map` took half of the time of making the entities.
 */
export class IdentityMap {
  /** In the order they came, with `undefined` where one has left. */
  states: (StateManager | undefined)[] = [];
  size = 0;
  /** How long the list may get before the index is built anew. */
  #room = UNINDEXED;
  /** An open-addressed table of positions in the list, counted from 1. It is never more than two thirds full. */
  #slots: Int32Array | undefined = undefined;
  #shift = 0;
  /** The positions of all other keys. */
  #positions: Map<Key, number> | undefined = undefined;

  get(key: Key): StateManager | undefined {
    const position = this.#find(key);
    return position < 0 ? undefined : this.states[position];
  }

  /** For a key that is not here. */
  add(state: StateManager): void {
    if (this.states.length === this.#room) this.#rebuild(this.size * 2);
    this.#index(state.key!, this.states.push(state) - 1);
    this.size++;
  }

  /** Takes the place of any other with its key. */
  set(state: StateManager): void {
    const position = this.#find(state.key!);
    if (position < 0) this.add(state);
    else this.states[position] = state;
  }

  /** Does nothing if another has its key. */
  delete(state: StateManager): void {
    const position = this.#find(state.key!);
    if (position < 0 || this.states[position] !== state) return;
    this.states[position] = undefined;
    this.#positions?.delete(state.key!);
    this.size--;
  }

  /** Saves growing step by step when so many are about to come. */
  reserve(count: number): void {
    if (this.states.length + count > this.#room) this.#rebuild(Math.max(this.size + count, this.size * 2));
  }

  values(): StateManager[] {
    return this.states.filter(isPresent);
  }

  #find(key: Key): number {
    const { states } = this;
    const slots = this.#slots;
    if (slots === undefined) {
      for (let position = 0; position < states.length; position++) if (states[position]?.key === key) return position;
      return -1;
    }
    if (!isInt32(key)) return this.#positions?.get(key) ?? -1;
    for (let at = Math.imul(key, GOLDEN_RATIO) >>> this.#shift; slots[at] !== 0; at = (at + 1) & (slots.length - 1))
      if (states[slots[at] - 1]?.key === key) return slots[at] - 1;
    return -1;
  }

  #index(key: Key, position: number): void {
    const slots = this.#slots;
    if (slots === undefined) return;
    if (!isInt32(key)) return void (this.#positions ??= new Map()).set(key, position);
    let at = Math.imul(key, GOLDEN_RATIO) >>> this.#shift;
    // The slot of one that has left is free.
    while (slots[at] !== 0 && this.states[slots[at] - 1] !== undefined) at = (at + 1) & (slots.length - 1);
    slots[at] = position + 1;
  }

  #rebuild(wanted: number): void {
    if (this.size < this.states.length) this.states = this.values();
    this.#shift = Math.clz32(Math.max(wanted, UNINDEXED * 2) * 1.5);
    this.#slots = new Int32Array(2 ** (32 - this.#shift));
    this.#room = Math.floor(this.#slots.length / 1.5);
    this.#positions = undefined;
    const { states } = this;
    for (let position = 0; position < states.length; position++) this.#index(states[position]!.key!, position);
  }
}

const isPresent = (state: StateManager | undefined): state is StateManager => state !== undefined;
