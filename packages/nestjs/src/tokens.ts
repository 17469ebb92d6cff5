import { Inject } from '@nestjs/common';
import { ConfigurationError, describeValue } from '@perdure/config';

/** Nest shows a token that it cannot resolve, so a token says what it stands for. */
function tokenOf(kind: string, name: string | undefined): string {
  if (name === undefined) return `Perdure${kind}`;
  if (typeof name === 'string' && name !== '') return `Perdure${kind}(${name})`;
  throw new ConfigurationError(`The name of a PerdureModule is a string, not ${describeValue(name)}.`);
}

/** `name` is the one given to `forRoot` or `forRootAsync`, if any was. */
export function getEntityManagerFactoryToken(name?: string): string {
  return tokenOf('EntityManagerFactory', name);
}

export function getEntityManagerToken(name?: string): string {
  return tokenOf('EntityManager', name);
}

export function InjectEntityManagerFactory(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getEntityManagerFactoryToken(name));
}

/** Injects `emf.entityManager`, which acts on the current request or transaction. */
export function InjectEntityManager(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getEntityManagerToken(name));
}
