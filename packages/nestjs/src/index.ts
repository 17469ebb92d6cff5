export type { PerdureModuleAsyncOptions, PerdureModuleOptions, PerdureOptions } from './options';
export { PerdureModule } from './perdure-module';
export {
  getEntityManagerFactoryToken,
  getEntityManagerToken,
  InjectEntityManager,
  InjectEntityManagerFactory,
} from './tokens';
