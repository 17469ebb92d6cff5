// The classes that the model-based test works on, and their rows as SQL reads them.
const p = require('perdure');

class Profile {}

/** Keeps its label in an embeddable, which is null without one. The test need not know. */
class Profiled {
  get label() {
    return this.profile?.label ?? null;
  }

  set label(label) {
    const own = Object.hasOwn(this, 'profile') && this.profile;
    this.profile = label === null ? null : Object.assign(own || new Profile(), { label });
  }
}

class Team {}
class Player extends Profiled {}
class Captain extends Player {}
class Tag extends Profiled {}
class Note {}
const CLASSES = { Team, Player, Captain, Tag, Note };

const isProfiled = (type) => CLASSES[type].prototype instanceof Profiled;
const labelPath = (type) => (isProfiled(type) ? 'profile.label' : 'label');

/** Field values as `merge` takes them. */
function dataOf(type, { label, ...others }) {
  if (label === undefined) return others;
  return isProfiled(type) ? { ...others, profile: label === null ? null : { label } } : { ...others, label };
}

/** Which entities a call reads beyond those asked for is Perdure's choice, so the test has to be told. */
const reads = [];
const annotations = [p.EntityListeners({ postLoad: (entity) => void reads.push(entity) })];
const [label, score] = [{ type: 'string', nullable: true }, { type: 'int' }];
const profile = p.Embedded(() => Profile, { optional: true });

p.defineEntity(Profile, { annotations: [p.Embeddable()], fields: { label } });
p.defineEntity(Team, {
  annotations: [...annotations, p.SecondaryTable({ name: 'team_more' })],
  fields: {
    id: [p.Id({ type: 'int' }), p.GeneratedValue()],
    label: { ...label, table: 'team_more' },
    score,
    version: p.Version(),
    plays: [p.ElementCollection({ type: 'string' }), p.OrderColumn()],
    players: p.OneToMany(() => Player, { mappedBy: 'team', cascade: ['ALL'], orphanRemoval: true }),
    notes: p.ManyToMany(() => Note, { collection: 'set' }),
  },
});
p.defineEntity(Player, {
  annotations: [...annotations, p.Inheritance({ strategy: 'JOINED' })],
  fields: {
    id: [p.Id({ type: 'int' }), p.GeneratedValue({ strategy: 'SEQUENCE' })],
    profile,
    score,
    version: p.Version(),
    team: p.ManyToOne(() => Team, { optional: true }),
    tags: p.ManyToMany(() => Tag, { collection: 'set' }),
  },
});
p.defineEntity(Captain, { fields: { armband: { type: 'string' } } });
p.defineEntity(Tag, {
  annotations,
  fields: { id: p.Id({ type: 'string' }), profile, score, players: p.ManyToMany(() => Player, { mappedBy: 'tags' }) },
});
p.defineEntity(Note, {
  annotations,
  fields: {
    id: p.Id({ type: 'int' }),
    label,
    score,
    version: p.Version(),
    deleted: [{ type: 'boolean' }, p.SoftDelete()],
  },
});

const TABLES = ['team_notes', 'team_plays', 'team_more', 'player_tags', 'captain', 'player', 'team', 'tag', 'note'];

/** Each stored row as its table, id, label, score, version and what it refers to, or whether it is marked deleted. */
const STORED_ROWS = `
  SELECT 'Team', CAST(id AS text), label, score, version, CAST(NULL AS text) FROM team LEFT JOIN team_more USING (id)
  UNION ALL SELECT 'Player', CAST(id AS text), profile_label, score, version, CAST(team_id AS text) FROM player
  UNION ALL SELECT 'Captain', CAST(id AS text), armband, NULL, NULL, NULL FROM captain
  UNION ALL SELECT 'plays', CAST(team_id AS text), NULL, plays_order, NULL, plays FROM team_plays
  UNION ALL SELECT 'Tag', id, profile_label, score, NULL, NULL FROM tag
  UNION ALL SELECT 'Note', CAST(id AS text), label, score, version, CASE WHEN deleted THEN 'deleted' END FROM note
  UNION ALL SELECT 'tags', CAST(player_id AS text), NULL, NULL, NULL, tag_id FROM player_tags
  UNION ALL SELECT 'notes', CAST(team_id AS text), NULL, NULL, NULL, CAST(note_id AS text) FROM team_notes`;

module.exports = { CLASSES, dataOf, labelPath, reads, STORED_ROWS, TABLES };
