import type { QueryShape } from '../execution/query-executor';
import { parsedQuery } from '../jpql/parsed-queries';

/** Parses JPQL, for checking it without running it. */
export const jpqlShape = (text: string): QueryShape => parsedQuery(text).shape;
