import { Column, Entity, Id, ManyToMany, ManyToOne, OneToMany, OrderBy } from 'perdure';

@Entity()
export class Artist {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 120, nullable: true }) name!: string | null;
  @OneToMany(() => Album, { mappedBy: 'artist' }) @OrderBy('id') albums: Album[] = [];
}

@Entity()
export class Album {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 160 }) title!: string;
  @ManyToOne(() => Artist) artist!: Artist;
  @OneToMany(() => Track, { mappedBy: 'album' }) @OrderBy('id') tracks: Track[] = [];
}

@Entity()
export class Genre {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 120, nullable: true }) name!: string | null;
}

@Entity()
export class MediaType {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 120, nullable: true }) name!: string | null;
}

@Entity()
export class Track {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 200 }) name!: string;
  @ManyToOne(() => Album, { optional: true }) album!: Album | null;
  @ManyToOne(() => MediaType) mediaType!: MediaType;
  @ManyToOne(() => Genre, { optional: true }) genre!: Genre | null;
  @Column({ type: 'string', length: 220, nullable: true }) composer!: string | null;
  @Column({ type: 'int' }) milliseconds!: number;
  @Column({ type: 'int', nullable: true }) bytes!: number | null;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) unitPrice!: string;
  @ManyToMany(() => Playlist, { mappedBy: 'tracks', collection: 'set' }) playlists = new Set<Playlist>();
}

@Entity()
export class Playlist {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 120, nullable: true }) name!: string | null;
  @ManyToMany(() => Track, { collection: 'set' }) tracks = new Set<Track>();
}
