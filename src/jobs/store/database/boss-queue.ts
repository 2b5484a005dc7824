import { CompiledQuery } from 'kysely';
import PgBoss from 'pg-boss';
import type { Database } from '../tables';
import type { Queue } from './backend';
import { SCHEMA } from './postgres-pool';

const NAME = 'reconstruct';

/**
 * pg-boss hands each waiting job to one worker. Its entry is made and taken in the transactions that move the
 * job, so the two never disagree. Its time-outs and retries are not used: it cannot renew a lease, and so
 * could not tell a long reconstruction from a dead worker.
 */
export async function openBossQueue(database: Database): Promise<Queue> {
  const boss = new PgBoss({ ...on(database), schema: `${SCHEMA}_queue`, supervise: false, schedule: false });
  await boss.start();
  await boss.createQueue(NAME);
  return {
    async add(db, { id: jobId, urgent: priority }) {
      if (!(await boss.send(NAME, { jobId }, { ...on(db), priority })))
        throw new Error(`pg-boss has no queue "${NAME}"`);
    },
    async take(db) {
      // pg-boss answers a fetch that fails as it does an empty queue.
      let statement: Promise<{ rows: unknown[] }> | undefined;
      const executeSql: PgBoss.Db['executeSql'] = (...query) => (statement = on(db).db.executeSql(...query));
      const [entry] = await boss.fetch<{ jobId: string }>(NAME, { db: { executeSql } });
      await statement;
      if (!entry) return undefined;
      await boss.deleteJob(NAME, entry.id, on(db));
      return entry.data.jobId;
    },
  };
}

function on(db: Database): { db: PgBoss.Db } {
  return { db: { executeSql: (text, values) => db.executeQuery(CompiledQuery.raw(text, values)) } };
}
