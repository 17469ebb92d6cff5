import { Broker, type Kernel } from '../context/broker';
import { IdentityMap } from '../context/identity-map';
import { Loader } from '../fetch/loader';
import { ChangeBuilder } from '../flush/changes';
import { MissingState } from '../flush/missing-state';
import { NewKeys } from '../flush/new-keys';
import { RelationEditFinder } from '../flush/relation-edits';
import { Settler } from '../flush/settle';
import { PersistQueue } from '../operations/persist';
import { BrokerExecutor } from '../queries/broker-executor';
import { Transaction } from '../transaction/transaction';
import { BrokerManager } from './broker-manager';

/**
 * One idle instance of each class that lives only as long as a manager or a flush. V8 forgets a class's layout when
 * a full collection finds no instance, and with it throws away the optimised code that knew it; a service that is
 * idle between requests would run much of its time unoptimised.
 */
export function specimensOf(kernel: Kernel): unknown[] {
  const broker = new Broker(kernel, undefined);
  return [
    new BrokerManager(broker),
    new BrokerExecutor(broker),
    new Loader(broker),
    new Transaction(undefined, 'user'),
    new Settler(broker),
    new RelationEditFinder(broker, new MissingState(broker)),
    new ChangeBuilder(broker),
    new NewKeys(broker),
    new PersistQueue(broker.context, [broker], false),
    new IdentityMap(),
    broker.turns,
  ];
}
