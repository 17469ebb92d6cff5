import {
  Column,
  defineEntity,
  Entity,
  EntityNotFoundError,
  ForeignKey,
  Id,
  InverseLogical,
  ManyToMany,
  ManyToOne,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { ALL, expectLifeCycle, INT, save, STRING } from './life-cycle';

@Entity()
class Magazine {
  @Id(INT) id!: number;
  @ManyToMany(() => Article, ALL) @InverseLogical('magazine') articles: Article[] = [];
}

@Entity()
class Article {
  @Id(INT) id!: number;
  @Column(STRING) title = 'news';
  @ManyToOne(() => Magazine, { optional: true }) @ForeignKey({ enabled: false }) magazine: Magazine | null = null;
}

const ENTITIES = [Magazine, Article];

onEachDatabase((db) => {
  describe('@InverseLogical', () => {
    const stored = async () => [
      await db.rows('SELECT id, magazine_id FROM article WHERE magazine_id IS NOT NULL ORDER BY 1'),
      await db.rows('SELECT article_id, magazine_id FROM magazine_articles ORDER BY 1'),
    ];

    it('goes through the life cycle', () =>
      expectLifeCycle(db, {
        entities: ENTITIES,
        type: Magazine,
        fetch: ['articles'],
        create: (id) => make(Magazine, { id, articles: [make(Article, { id: id * 10 })] }),
        edit: (magazine, round, n) => (magazine.articles = [make(Article, { id: n * 10 + round })]),
      }));

    it('writes both storages for a change to either side, loaded or not', async () => {
      const emf = await db.open(ENTITIES);
      await save(emf, make(Magazine, { id: 1, articles: [make(Article, { id: 7 })] }), make(Magazine, { id: 2 }));
      expect(await stored()).toEqual([[[7, 1]], [[7, 1]]]);
      await emf.transaction(async (em) => void ((await em.find(Article, 7))!.magazine = em.getReference(Magazine, 2)));
      expect(await stored()).toEqual([[[7, 2]], [[7, 2]]]);
      await emf.transaction(async (em) => {
        (await em.find(Magazine, 1, { fetch: ['articles'] }))!.articles.push(em.getReference(Article, 7));
      });
      expect(await stored()).toEqual([[[7, 1]], [[7, 1]]]);
      await emf.transaction(async (em) => void ((await em.find(Magazine, 1))!.articles = []));
      expect(await stored()).toEqual([[], []]);
    });

    it('must name a relation that leads back', async () => {
      const Wrong = defineEntity(class Wrong {}, {
        fields: { id: Id(INT), article: [ManyToOne(() => Article), InverseLogical('title')] },
      });
      expect(await db.refusal([...ENTITIES, Wrong])).toMatch(/Article.title, which is not a relation to Wrong/);
    });
  });

  describe('OrphanedKeyAction', () => {
    async function withOrphan(OrphanedKeyAction: string | undefined) {
      const warnings: string[] = [];
      const quiet = () => undefined;
      const warn = (...parts: unknown[]) => void warnings.push(JSON.stringify(parts));
      const Logger = { trace: quiet, debug: quiet, info: quiet, warn, error: quiet };
      const emf = await db.open(ENTITIES, { OrphanedKeyAction, Logger });
      await db.run("INSERT INTO article (id, title, magazine_id) VALUES (7, 't', 99)");
      return { emf, em: emf.createEntityManager(), warnings };
    }

    it.each([
      [undefined, [expect.stringMatching(/Article.magazine of Article 7 refers to Magazine 99/)]],
      ['none', []],
    ])('reads null under %s, and leaves the stored key alone', async (action, logged) => {
      const { emf, em, warnings } = await withOrphan(action);
      const article = (await em.find(Article, 7, { fetch: ['magazine'] }))!;
      expect([article.magazine, warnings]).toEqual([null, logged]);
      article.title = 'edited';
      expect(await writesOf(emf, () => em.flush())).toHaveLength(1);
      expect(await db.column('SELECT magazine_id FROM article')).toEqual([99]);
    });

    it('throws under exception, when the relation is fetched or loaded and not before', async () => {
      const { emf, em } = await withOrphan('exception');
      await expect(
        emf.transaction((other) => other.select(Article).fetch('magazine').getResultList()),
      ).rejects.toBeInstanceOf(EntityNotFoundError);
      const article = (await em.find(Article, 7))!;
      expect(article.magazine!.id).toBe(99);
      await expect(em.load(article, 'magazine')).rejects.toBeInstanceOf(EntityNotFoundError);
    });
  });
});
