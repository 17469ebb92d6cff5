// The classes that the model-based test works on, and their rows as SQL reads them.
const p = require('perdure');

class Team {}
class Player {}
class Tag {}
class Note {}
const CLASSES = { Team, Player, Tag, Note };

/** Which entities a call reads beyond those asked for is Perdure's choice, so the test has to be told. */
const reads = [];
const annotations = [p.EntityListeners({ postLoad: (entity) => void reads.push(entity) })];
const values = { label: { type: 'string', nullable: true }, score: { type: 'int' } };

p.defineEntity(Team, {
  annotations,
  fields: {
    id: [p.Id({ type: 'int' }), p.GeneratedValue()],
    ...values,
    version: p.Version(),
    players: p.OneToMany(() => Player, { mappedBy: 'team', cascade: ['ALL'], orphanRemoval: true }),
    notes: p.ManyToMany(() => Note, { collection: 'set' }),
  },
});
p.defineEntity(Player, {
  annotations,
  fields: {
    id: [p.Id({ type: 'int' }), p.GeneratedValue({ strategy: 'SEQUENCE' })],
    ...values,
    version: p.Version(),
    team: p.ManyToOne(() => Team, { optional: true }),
    tags: p.ManyToMany(() => Tag, { collection: 'set' }),
  },
});
p.defineEntity(Tag, {
  annotations,
  fields: { id: p.Id({ type: 'string' }), ...values, players: p.ManyToMany(() => Player, { mappedBy: 'tags' }) },
});
p.defineEntity(Note, {
  annotations,
  fields: {
    id: p.Id({ type: 'int' }),
    ...values,
    version: p.Version(),
    deleted: [{ type: 'boolean' }, p.SoftDelete()],
  },
});

const TABLES = ['team_notes', 'player_tags', 'player', 'team', 'tag', 'note'];

/** Each stored row as its table, id, label, score, version and what it refers to, or whether it is marked deleted. */
const STORED_ROWS = `
  SELECT 'Team', CAST(id AS text), label, score, version, CAST(NULL AS text) FROM team
  UNION ALL SELECT 'Player', CAST(id AS text), label, score, version, CAST(team_id AS text) FROM player
  UNION ALL SELECT 'Tag', id, label, score, NULL, NULL FROM tag
  UNION ALL SELECT 'Note', CAST(id AS text), label, score, version, CASE WHEN deleted THEN 'deleted' END FROM note
  UNION ALL SELECT 'tags', CAST(player_id AS text), NULL, NULL, NULL, tag_id FROM player_tags
  UNION ALL SELECT 'notes', CAST(team_id AS text), NULL, NULL, NULL, CAST(note_id AS text) FROM team_notes`;

module.exports = { CLASSES, reads, STORED_ROWS, TABLES };
