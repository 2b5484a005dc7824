import type { ColumnDefinitionBuilder } from 'kysely';
import type { Database } from '../tables';

// PostgreSQL's driver hands a bigint back as text. A double holds milliseconds exactly.
const TIME = 'double precision';
/** Senders write numbers that 32 bits do not hold. */
const WIDE_INTEGER = 'double precision';

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();
const fromZero = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull().defaultTo(0);
const ofJob = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
  column.notNull().references('jobs.id').onDelete('cascade');

async function createTables({ schema }: Database): Promise<void> {
  await schema
    .createTable('jobs')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('state', 'text', required)
    .addColumn('source', 'text', required)
    .addColumn('sender', 'text', required)
    .addColumn('calling_ae', 'text')
    .addColumn('station', 'text')
    .addColumn('input', 'text', required)
    .addColumn('request', 'text', required)
    .addColumn('scan_key', 'text', (column) => column.unique())
    .addColumn('patient_key', 'text')
    .addColumn('study_uid', 'text')
    .addColumn('series_uid', 'text')
    .addColumn('views', 'integer', fromZero)
    .addColumn('stated_views', WIDE_INTEGER)
    .addColumn('transfer_unfinished', 'integer', fromZero)
    .addColumn('held_until', TIME, fromZero)
    .addColumn('claim', 'text')
    .addColumn('engine_crashes', 'integer', fromZero)
    .addColumn('interruptions', 'integer', fromZero)
    .addColumn('progress', 'double precision', fromZero)
    .addColumn('notes', 'text', (column) => column.notNull().defaultTo('{"assumptions":[],"flags":[]}'))
    .addColumn('result', 'text')
    .addColumn('error_code', 'text')
    .addColumn('error_message', 'text')
    .addColumn('created_at', TIME, required)
    .addColumn('received_at', TIME, required)
    .addColumn('changed_at', TIME, required)
    .addColumn('purged_at', TIME)
    .execute();
  await schema
    .createIndex('jobs_by_state')
    .on('jobs')
    .columns(['state', 'purged_at', 'changed_at'])
    .execute();

  await schema
    .createTable('instances')
    .addColumn('job_id', 'text', ofJob)
    .addColumn('file', 'text', required)
    .addColumn('content_digest', 'text')
    .addColumn('instance_number', WIDE_INTEGER)
    .addPrimaryKeyConstraint('instances_key', ['job_id', 'file'])
    .execute();

  await schema
    .createTable('deliveries')
    .addColumn('job_id', 'text', ofJob)
    .addColumn('destination', 'text', required)
    .addColumn('state', 'text', required)
    .addColumn('attempts', 'integer', fromZero)
    .addColumn('claim', 'text')
    .addColumn('started_at', TIME, required)
    .addColumn('next_attempt_at', TIME, required)
    .addColumn('last_error', 'text')
    .addPrimaryKeyConstraint('deliveries_key', ['job_id', 'destination'])
    .execute();
  await schema.createIndex('deliveries_due').on('deliveries').columns(['state', 'next_attempt_at']).execute();

  await schema
    .createTable('delivery_instances')
    .addColumn('job_id', 'text', ofJob)
    .addColumn('destination', 'text', required)
    .addColumn('slice', 'integer', required)
    .addColumn('state', 'text', required)
    .addColumn('last_error', 'text')
    .addPrimaryKeyConstraint('delivery_instances_key', ['job_id', 'destination', 'slice'])
    .execute();

  await schema
    .createTable('audit')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('recorded_at', TIME, required)
    .addColumn('actor', 'text', required)
    .addColumn('address', 'text')
    .addColumn('action', 'text', required)
    .addColumn('job_id', 'text')
    .addColumn('study_uid', 'text')
    .addColumn('series_uid', 'text')
    .addColumn('detail', 'text')
    .execute();
  await schema.createIndex('audit_by_time').on('audit').column('recorded_at').execute();
  await schema.createIndex('audit_by_job').on('audit').column('job_id').execute();
}

async function shareBetweenProcesses(db: Database): Promise<void> {
  const { schema } = db;
  await schema
    .createTable('pairing')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('spool_id', 'text')
    .execute();
  await db.insertInto('pairing').values({ id: 1 }).execute();

  await schema
    .createTable('processes')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('beats', WIDE_INTEGER, required)
    .addColumn('lease_ms', TIME, required)
    .execute();

  await schema.alterTable('jobs').dropColumn('held_until').execute();
  await schema
    .createTable('transfers')
    .addColumn('claim', 'text', required)
    .addColumn('job_id', 'text', required)
    .addColumn('sender', 'text', required)
    .addColumn('superseded', 'integer', fromZero)
    .addPrimaryKeyConstraint('transfers_key', ['job_id', 'claim'])
    .execute();

  await schema
    .createTable('mailboxes')
    .addColumn('claim', 'text', (column) => column.primaryKey())
    .addColumn('address', 'text', (column) => column.notNull().unique())
    .addColumn('sender', 'text')
    .execute();
  await schema
    .createTable('letters')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('mailbox', 'text', (column) =>
      column.notNull().references('mailboxes.claim').onDelete('cascade'),
    )
    .addColumn('body', 'text', required)
    .execute();
}

async function distrustStorage({ schema }: Database): Promise<void> {
  const added = [
    ['jobs', 'revision', 'integer', fromZero],
    ['jobs', 'repeat_of', 'text'],
    ['jobs', 'acquisition', WIDE_INTEGER],
    ['jobs', 'last_transfer', 'text'],
    ['jobs', 'pieced', 'integer', fromZero],
    ['instances', 'file_digest', 'text'],
    ['instances', 'acquisition', WIDE_INTEGER],
    ['instances', 'angle_deg', 'double precision'],
    ['deliveries', 'warning', 'text'],
  ] as const;
  for (const [table, column, type, build] of added)
    await schema.alterTable(table).addColumn(column, type, build).execute();
  await schema.createIndex('jobs_by_repeat').on('jobs').column('repeat_of').execute();
  await schema
    .createIndex('jobs_by_error')
    .on('jobs')
    .columns(['error_code', 'purged_at', 'changed_at'])
    .execute();
}

async function reviewResults(db: Database): Promise<void> {
  const added = [
    ['jobs', 'origin_id', 'text'],
    ['jobs', 'superseded_by', 'text'],
    ['jobs', 'urgent', 'integer', fromZero],
    ['jobs', 'expected_at', TIME],
    ['jobs', 'review', 'text'],
    ['jobs', 'done_at', TIME],
    ['deliveries', 'delivered_at', TIME],
    ['processes', 'models', 'text'],
  ] as const;
  for (const [table, column, type, build] of added)
    await db.schema.alterTable(table).addColumn(column, type, build).execute();
  await db.schema.createIndex('jobs_by_origin').on('jobs').column('origin_id').execute();
  await db
    .updateTable('jobs')
    .set((row) => ({ done_at: row.ref('changed_at') }))
    .where('state', '=', 'done')
    .execute();
}

/** Step n makes version n. Add to the end, and never edit a step that has been released. */
export const MIGRATIONS = [
  createTables,
  shareBetweenProcesses,
  async (db: Database): Promise<void> => {
    await distrustStorage(db);
    await reviewResults(db);
  },
];
