import type { ResultColumn } from '../execution/sql-session';
import type { ColumnType, SqlType } from '../model/column';

export interface FieldDescription {
  readonly name: string;
  readonly dataTypeID: number;
}

/** Built-in types by their fixed numbers: that of the type, then that of its array. */
const TYPE_IDS: readonly (readonly [SqlType, number, number])[] = [
  ['boolean', 16, 1000],
  ['binary', 17, 1001],
  ['string', 19, 1003],
  ['bigint', 20, 1016],
  ['int', 21, 1005],
  ['int', 23, 1007],
  ['text', 25, 1009],
  ['long', 26, 1028],
  ['json', 114, 199],
  ['xml', 142, 143],
  ['double', 700, 1021],
  ['double', 701, 1022],
  ['string', 1042, 1014],
  ['string', 1043, 1015],
  ['date', 1082, 1182],
  ['time', 1083, 1183],
  ['timestamp', 1114, 1115],
  ['timestamp', 1184, 1185],
  ['decimal', 1700, 1231],
  ['uuid', 2950, 2951],
  ['json', 3802, 3807],
];

const TYPES = new Map<number, ColumnType>();
for (const [type, id, arrayId] of TYPE_IDS) TYPES.set(id, { type }).set(arrayId, { type, array: true });

export function resultColumn({ name, dataTypeID }: FieldDescription): ResultColumn {
  return { name, type: TYPES.get(dataTypeID) };
}
