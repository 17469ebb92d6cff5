import { IllegalArgumentError } from '@perdure/config';
import { diagramOf } from '../diagram/diagram-model';
import { printMermaid } from '../diagram/mermaid';
import { printSvg } from '../diagram/svg';
import type { UnitOptions } from '../unit/unit-options';
import { withModel } from '../unit/with-unit';

export interface DiagramOptions extends UnitOptions {
  /** `'mermaid'` by default. */
  readonly format?: 'mermaid' | 'svg';
  /** The names of the entities to draw: all by default. */
  readonly entities?: readonly string[];
}

/** The model as a Mermaid class diagram, or as a self-contained SVG. */
export async function drawDiagram(options: DiagramOptions = {}): Promise<string> {
  const { format = 'mermaid', entities = [] } = options;
  if (format !== 'mermaid' && format !== 'svg')
    throw new IllegalArgumentError(`The format is "mermaid" or "svg", not "${String(format)}".`);
  return withModel(options, (repository) => {
    const chosen =
      entities.length > 0 ? [...new Set(entities.map((name) => repository.entity(name)))] : repository.entities;
    options.onProgress?.({ task: 'Drawing' });
    return (format === 'svg' ? printSvg : printMermaid)(diagramOf(chosen));
  });
}
