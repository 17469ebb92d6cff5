import {
  Column,
  DataStoreId,
  defineEntity,
  ElementCollection,
  Embeddable,
  Embedded,
  EmbeddedId,
  EmbeddedMapping,
  Entity,
  Id,
  Inheritance,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  MapKeyClass,
  MapKeyColumn,
  OneToMany,
  OrderColumn,
  SecondaryTable,
  VersionColumn,
} from 'perdure';
import { onEachDatabase } from '../support/databases';
import { INT, STRING } from './life-cycle';

// Stored schemas depend on these names. A change that fails this test breaks every existing database.

@Embeddable()
class GeoPoint {
  @Column(INT) latE7!: number;
}

@Embeddable()
class PostAddress {
  @Column(STRING) zipCode!: string;
  @Embedded(() => GeoPoint) geoPoint!: GeoPoint;
}

@Embeddable()
class RackId {
  @Column(INT) rowNo!: number;
  @Column(INT) bayNo!: number;
}

@Embeddable()
class DayKey {
  @Column(INT) dayNo!: number;
}

@Entity()
class StockRack {
  @EmbeddedId(() => RackId) rackId!: RackId;
}

@Entity()
@DataStoreId()
@VersionColumn()
class HTTPLink {
  @ManyToMany(() => BookShop, { mappedBy: 'webLinks' }) bookShops!: BookShop[];
}

@Entity()
class StaffMember {
  @Id(INT) id!: number;
}

@Entity()
@SecondaryTable({ name: 'shop_extra' })
class BookShop {
  @Id(INT) id!: number;
  @Column({ ...STRING, unique: true, check: '1 = 1' }) isbn13URL!: string;
  @Embedded(() => PostAddress) @EmbeddedMapping({ nullIndicatorColumnName: true }) mainAddress!: PostAddress;
  @ManyToOne(() => StockRack) mainRack!: StockRack;
  @ManyToMany(() => HTTPLink) webLinks!: HTTPLink[];
  @ManyToMany(() => BookShop) nearShops!: BookShop[];
  @ManyToOne(() => StaffMember) @JoinTable() shopOwner!: StaffMember;
  @OneToMany(() => StaffMember) @JoinColumn() allStaff!: StaffMember[];
  @ElementCollection(STRING) @OrderColumn() phoneNos!: string[];
  @ElementCollection(INT) @MapKeyColumn(STRING) stockCounts!: Map<string, number>;
  @ElementCollection(INT) @MapKeyClass(() => StaffMember) staffPay!: Map<StaffMember, number>;
  @ElementCollection(() => GeoPoint) @MapKeyClass(() => DayKey) vanStops!: Map<DayKey, GeoPoint>;
}

@Entity()
class PopUpShop extends BookShop {}

@Entity()
@Inheritance({ strategy: 'JOINED' })
class ChainShop extends BookShop {}

const ENTITIES = [StockRack, HTTPLink, StaffMember, BookShop, PopUpShop, ChainShop];

onEachDatabase((db) => {
  async function schema(): Promise<Record<string, string>> {
    const columns: Record<string, string> = {};
    for (const table of await db.tables()) columns[table] = (await db.columnsOf(table)).join(' ');
    return columns;
  }

  it('names tables and columns in snake case by default', async () => {
    await db.open(ENTITIES);
    expect(await schema()).toEqual({
      book_shop:
        'dtype id isbn13_url main_address_geo_point_lat_e7 main_address_present main_address_zip_code main_rack_bay_no main_rack_row_no',
      book_shop_near_shops: 'book_shop_id near_shops_id',
      book_shop_phone_nos: 'book_shop_id phone_nos phone_nos_order',
      book_shop_shop_owner: 'book_shop_id staff_member_id',
      book_shop_staff_pay: 'book_shop_id staff_pay staff_pay_key_id',
      book_shop_stock_counts: 'book_shop_id stock_counts stock_counts_key',
      book_shop_van_stops: 'book_shop_id key_day_no lat_e7',
      book_shop_web_links: 'book_shop_id http_link_id',
      chain_shop: 'id',
      http_link: 'id version',
      shop_extra: 'id',
      staff_member: 'book_shop_id id',
      stock_rack: 'bay_no row_no',
    });
  });

  it('names them as Jakarta Persistence does under "jpa"', async () => {
    await db.open(ENTITIES, { MappingDefaults: 'jpa' });
    const expected = {
      BookShop: 'DTYPE id isbn13URL latE7 mainAddress_present mainRack_bayNo mainRack_rowNo zipCode',
      BookShop_BookShop: 'BookShop_id nearShops_id',
      BookShop_HTTPLink: 'bookShops_id webLinks_ID',
      BookShop_StaffMember: 'BookShop_id shopOwner_id',
      BookShop_phoneNos: 'BookShop_id phoneNos phoneNos_ORDER',
      BookShop_staffPay: 'BookShop_id staffPay staffPay_KEY',
      BookShop_stockCounts: 'BookShop_id stockCounts stockCounts_KEY',
      BookShop_vanStops: 'BookShop_id dayNo latE7',
      ChainShop: 'id',
      HTTPLink: 'ID VERSN',
      shop_extra: 'id',
      StaffMember: 'allStaff_id id',
      StockRack: 'bayNo rowNo',
    };
    const folded = (names: string) => names.toLowerCase().split(' ').sort().join(' ');
    expect(await schema()).toEqual(
      db.postgres ? Object.fromEntries(Object.entries(expected).map((entry) => entry.map(folded))) : expected,
    );
  });

  it('names constraints and indexes after their table and columns', async () => {
    await db.open(ENTITIES);
    const ddl = db.postgres
      ? `SELECT conname::text FROM pg_constraint WHERE conrelid = 'book_shop'::regclass AND contype IN ('c', 'f', 'u')
         UNION SELECT indexname::text FROM pg_indexes WHERE schemaname = '${db.schema}' AND tablename = 'book_shop'`
      : "SELECT sql FROM sqlite_schema WHERE tbl_name = 'book_shop'";
    const names = (await db.column(ddl)).join(' ').match(/book_shop_\w*(check|fkey|idx|_key)\b/g)!;
    expect(names.sort()).toEqual([
      'book_shop_check',
      'book_shop_dtype_idx',
      'book_shop_isbn13_url_key',
      'book_shop_main_rack_row_no_main_rack_bay_no_fkey',
      'book_shop_main_rack_row_no_main_rack_bay_no_idx',
    ]);
  });

  it('cuts a long name to 63 bytes, ending in a hash of the whole', async () => {
    const [a, b] = ['a', 'b'].map((end) => 'x'.repeat(70) + end);
    await db.open([defineEntity(class Long {}, { fields: { id: Id(INT), [a]: INT, [b]: INT } })]);
    expect((await db.columnsOf('long')).map((name) => name.replace('x'.repeat(54), '…'))).toEqual([
      'id',
      '…_f0c59714',
      '…_f3c59bcd',
    ]);
  });
});
