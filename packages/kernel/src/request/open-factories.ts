import type { EntityManagerFactory } from '../api/entity-manager-factory';
import type { Kernel } from '../context/broker';

/** For what is declared before any factory exists, and has to find one when it runs. */
export const openFactories = new Map<Kernel, EntityManagerFactory>();
