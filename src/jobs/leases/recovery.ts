import { ShortarcError } from '../../support/errors';
import { processOf } from './claims';
import type { Context } from '../context';
import { dropMailbox } from './relay';
import type { Change } from '../store/store';
import type { Job } from '../store/tables';
import { abandonTransfer } from '../intake/transfers';

const INTERRUPTIONS_ALLOWED = 10;

/** Takes back whatever nobody is working on any more. Any process may call it, at any time. */
export async function recover(context: Context): Promise<void> {
  const { store, spool, claims } = context;
  const { db } = store;
  const jobs = await db
    .selectFrom('jobs')
    .selectAll()
    .where('state', 'in', ['pulling', 'running'])
    .where('claim', 'is not', null)
    .execute();
  const deliveries = await db
    .selectFrom('deliveries')
    .select('claim')
    .where('state', '=', 'pending')
    .execute();
  const transfers = await db.selectFrom('transfers').selectAll().execute();
  const mailboxes = await db.selectFrom('mailboxes').select('claim').execute();
  const arriving = await spool.incomingNames();
  // Read last: a process is listed before it takes anything, so a newcomer's work is never mistaken.
  const processes = await db.selectFrom('processes').select('id').execute();
  const living = new Set([claims.processId, ...processes.map(({ id }) => id)]);
  const isAbandoned = ({ claim }: { claim: string | null }): boolean =>
    claim !== null && claims.isAbandoned(claim, living);

  for (const job of jobs.filter(isAbandoned)) await store.changeIfUnmoved(job, takeBack);
  for (const { claim } of deliveries.filter(isAbandoned))
    await store.change(({ db }) =>
      db.updateTable('deliveries').set({ claim: null }).where('claim', '=', claim).execute(),
    );
  for (const transfer of transfers.filter(isAbandoned))
    await store.change((change) => abandonTransfer(change, transfer));
  for (const { claim } of mailboxes.filter(isAbandoned)) await dropMailbox(context, claim);
  // Nothing in `incoming` was ever promised to be kept.
  await spool.removeIncoming(arriving.filter((name) => !living.has(processOf(name))));
}

// A job can take a whole container down by its memory, and must not do so for ever.
async function takeBack(change: Change, held: Job): Promise<Job> {
  if (held.state === 'pulling') return change.update(held, { claim: null });
  const job = await change.update(held, { interruptions: held.interruptions + 1, progress: 0 });
  if (job.interruptions < INTERRUPTIONS_ALLOWED) return change.move(job, 'queued');
  const message = `the service died ${INTERRUPTIONS_ALLOWED} times during this job: it may need more memory`;
  return change.fail(job, new ShortarcError('engine-crashed', message));
}
