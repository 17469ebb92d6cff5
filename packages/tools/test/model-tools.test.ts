import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DOMParser } from '@xmldom/xmldom';
import { Column, Entity, Id, ManyToMany, ManyToOne, OneToMany } from 'perdure';
import { drawDiagram, generateIdClasses } from 'perdure/tools';

@Entity()
class Shelf {
  @Id({ type: 'string' }) room!: string;
  @Id({ type: 'bigint' }) number!: bigint;
  @OneToMany(() => Item, { mappedBy: 'shelf' }) items!: Item[];
}

@Entity()
class Item {
  @Id() @ManyToOne(() => Shelf) shelf!: Shelf;
  @Id({ type: 'timestamp' }) placed!: Date;
  @ManyToMany(() => Item, { collection: 'set' }) related!: Set<Item>;
}

@Entity()
class Book extends Item {
  @Column({ type: 'string', nullable: true }) title!: string | null;
}

@Entity()
class Lone {
  @Id({ type: 'int' }) 'a<b&'!: number;
}

// That file cannot be opened: these tools need no database.
const unit = { entities: [Shelf, Item, Book, Lone], properties: { ConnectionURL: 'sqlite:no/such/folder.db' } };

test('Mermaid shows each relation once, from the side that owns it', async () => {
  expect(await drawDiagram({ unit, entities: ['Item', 'Book', 'Shelf'] })).toBe(`classDiagram
  class Book {
    title: string?
  }
  class Item {
    shelf: Shelf PK
    placed: timestamp PK
    related: Set#60;Item#62;
  }
  class Shelf {
    room: string PK
    number: bigint PK
  }
  Item <|-- Book
  Item "*" --> "1" Shelf : shelf / items
  Item "*" --> "*" Item : related
`);
});

test('the SVG is well-formed and self-contained, and its boxes lie apart within it', async () => {
  const text = await drawDiagram({ unit, format: 'svg' });
  const svg = new DOMParser().parseFromString(text, 'image/svg+xml').documentElement!;
  const labels = [...svg.getElementsByTagName('text')].map(({ textContent }) => textContent);
  expect(labels).toEqual(expect.arrayContaining(['Shelf', 'Book', 'a<b&', 'Set<Item>']));
  expect(text).not.toMatch(/href|<script|url\(|NaN/);

  const boxes = [...text.matchAll(/translate\((\S+) (\S+)\)">\n<rect width="(\S+)" height="(\S+)"/g)].map((match) => {
    const [x, y, width, height] = match.slice(1).map(Number);
    return { x, y, right: x + width, bottom: y + height };
  });
  expect(boxes).toHaveLength(4);
  for (const a of boxes) {
    expect(boxes.filter((b) => a.x < b.right && b.x < a.right && a.y < b.bottom && b.y < a.bottom)).toEqual([a]);
    expect(a.right).toBeLessThan(Number(svg.getAttribute('width')));
    expect(a.bottom).toBeLessThan(Number(svg.getAttribute('height')));
  }
});

test('an identity class compares by value, and reads its own text', async () => {
  const out = mkdtempSync(join(tmpdir(), 'perdure-test-'));
  try {
    const { classes, files } = await generateIdClasses({ unit, out });
    expect(classes.map(({ name }) => name)).toEqual(['ShelfId', 'ItemId']);
    const { ItemId } = require(files[1].path);
    const id = Object.assign(new ItemId(), { shelf: { room: 'a,"b', number: 2n ** 60n }, placed: new Date(5) });
    expect(ItemId.parse(String(id))).toEqual(id);
    expect([id.equals(ItemId.parse(String(id))), id.equals(String(id))]).toEqual([true, false]);
    expect(() => ItemId.parse('[1]')).toThrow('Not the id of');
  } finally {
    rmSync(out, { recursive: true });
  }
});
